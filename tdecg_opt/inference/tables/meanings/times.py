"""Which column holds the time of flight, among all that are called a time."""

import math
import re

from ....errors import InputError
from ..frames.layout import Frame, is_text
from ..frames.numbers import parse
from .titles import INTERACTING, Column, naming, only_one

NO_TIME = (
    "give each row its time, or all of them one with --time 380us or time='380us'. The long-time "
    "limit is inf"
)
# No cloud is followed for so many seconds, or for so many of any smaller unit.
LONGEST_FLIGHT, LARGEST_NUMBER = 2.0, 1e7
SPREADSHEET_DAYS = (36_526, 73_051)  # the years 2000 to 2100, as a spreadsheet counts


def no_unit(title: str = "TITLE") -> str:
    """The remedy for times that have none."""
    return f"add (µs), (ms) or (1/ω) to their title, or give {naming('time (µs)', title)}"


def time_column(columns: list[Column], frame: Frame, allows_clock: bool = False) -> Column | None:
    """A clock is never taken, and no other time is left out without a word."""
    named = [column for column in columns if column.role == "time"]
    numbers = {column: _numbers(column, frame) for column in named}
    clocks = [column for column in named if _is_clock(column, numbers[column])]
    times = [column for column in named if column not in clocks and not is_text(column, frame)]
    times = times or [column for column in named if not (column.unknown or column in clocks)]
    if not (times or allows_clock) and (plain := [clock for clock in clocks if not clock.unknown]):
        raise InputError(
            f"the column {plain[0].title!r} holds a clock, and not the time of flight: {NO_TIME}"
        )
    if not times:
        return None
    # After that time the atoms fly freely to the camera, which changes no momentum.
    interacting = [c for c in times if re.search(rf"(?<![a-z])(?:{INTERACTING})(?![a-z])", c.words)]
    chosen = only_one(interacting or times, "time")
    for other in times:
        varies = len(set(numbers[other])) > 1
        if other != chosen and not other.is_condition and varies and numbers[chosen]:
            raise InputError(
                f"both {chosen.title!r} and {other.title!r} may hold the time of flight: "
                f"choose one, as with {naming('time', chosen.title)}"
            )
    return chosen


def names_a_flight(column: Column) -> bool:
    return bool(re.search(r"(?<![a-z])t ?o ?f|flight|expansion", column.words))


def _numbers(column: Column, frame: Frame) -> list[float]:
    texts = dict.fromkeys(row.at(column.position) for row in frame.rows)
    return [cell.value for cell in map(parse, texts) if cell and math.isfinite(cell.value)]


def _is_clock(column: Column, numbers: list[float]) -> bool:
    if not numbers or column.is_named or names_a_flight(column):
        return False
    if column.unit and column.unit.size:
        return max(numbers) * column.unit.size > LONGEST_FLIGHT
    is_date = SPREADSHEET_DAYS[0] < min(numbers) <= max(numbers) < SPREADSHEET_DAYS[1]
    return is_date or min(numbers) > LARGEST_NUMBER

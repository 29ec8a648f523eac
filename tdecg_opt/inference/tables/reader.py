"""From the rows of a table to measurements."""

import math
import os
import re
import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...errors import FileError, InputError
from ...model import Lab, parse_atoms
from .cells import Row, readings
from .headers import Column, column_of, unit_factor
from .measurements import QUANTITIES, Measured, measured, row_of

LONG_TIME = ("", "inf", "+inf", "infinity", "∞")


class Header(NamedTuple):
    columns: list[Column]
    rows: list[Row]  # those below it

    @property
    def roles(self) -> set[str]:
        return {column.role for column in self.columns if column.role}


class Series(NamedTuple):
    """The two columns of one quantity, and what turns each into oscillator units."""

    quantity: str
    value: Column
    error: Column
    value_factor: float
    error_factor: float | None  # None for a per cent of the value


def read_measurements(
    path: str | os.PathLike, lab: Lab | None = None, quantities: Sequence[str] | None = None
) -> list[Measured]:
    """Read a CSV, TSV or xlsx table with a row for each point. docs/fitting.md has the details.

    Its columns are `atoms` (3+3 or 6), `time` (inf or absent for the long-time limit),
    `aspect_ratio` and `error`; or widths, each with its error. Laboratory units need the `lab`.

    Args:
        quantities: which to read. By default the aspect ratio, or if there is none, all widths.
    """
    quantities = [quantities] if isinstance(quantities, str) else quantities
    for quantity in quantities or ():
        row_of(quantity)
    headers = [header for rows in readings(path) if (header := _best_header(rows))]
    try:
        if not headers:
            raise InputError("no header names the columns atoms, aspect_ratio, error")
        return _measurements(max(headers, key=lambda header: len(header.roles)), lab, quantities)
    except InputError as error:
        raise FileError(f"{path}: {error}") from error


def _best_header(rows: list[Row]) -> Header | None:
    """The row that names most columns. A comment counts only if no other row does as well."""
    best, best_score = None, (0, False)
    for index, (_, cells) in enumerate(rows[:200]):
        is_comment = bool(cells) and cells[0].startswith("#")
        cells = cells[1:] if cells[:1] == ["#"] and len(cells) > len(rows[-1][1]) else cells
        header = Header([column_of(*cell) for cell in enumerate(cells)], rows[index + 1 :])
        if header.roles and (len(header.roles), not is_comment) > best_score:
            best, best_score = header, (len(header.roles), not is_comment)
    return best


def _measurements(
    header: Header, lab: Lab | None, quantities: Sequence[str] | None
) -> list[Measured]:
    rows = [(n, cells) for n, cells in header.rows if any(cells) and not cells[0].startswith("#")]
    columns = _columns(header)
    series = _series(header, columns, lab, quantities)
    _check_no_time_is_hidden(header, rows)
    factor = unit_factor(columns["time"], "time", lab) if "time" in columns else 1.0
    marks: set[str] = set()
    points = []
    for number, cells in rows:
        if cells == [column.title for column in header.columns]:  # tables joined end to end
            continue
        try:
            if any(cells[len(header.columns) :]):
                raise InputError("it has more cells than the header, as from a decimal comma")
            cells = cells + [""] * len(header.columns)
            atoms = parse_atoms(_plain(cells[columns["atoms"].position]).replace(",", "."))
            text = cells[columns["time"].position] if "time" in columns else ""
            is_long = text.casefold() in LONG_TIME
            time = math.inf if is_long else factor * _number("time", text, marks)
            points += [measured(atoms, time, *found) for found in _values(series, cells, marks)]
        except InputError as fault:
            raise InputError(f"row {number}: {fault}") from fault
    if not points:
        raise InputError("there are no rows below the header")
    return points


def _values(
    series: list[Series], cells: list[str], marks: set[str]
) -> Iterator[tuple[str, float, float]]:
    """A row may leave out some of the quantities, but not all."""
    filled = [each for each in series if cells[each.value.position] or cells[each.error.position]]
    for quantity, value_column, error_column, value_factor, error_factor in filled or series:
        value = value_factor * _number(quantity, cells[value_column.position], marks)
        error = _number("error", cells[error_column.position], marks)
        yield quantity, value, error * (value / 100 if error_factor is None else error_factor)


def _columns(header: Header) -> dict[str, Column]:
    """By role. A plain "error" is that of the quantity just before it, or else of the first."""
    present = [quantity for quantity in QUANTITIES if quantity in header.roles]
    plain_errors = sum(column.role == "error" for column in header.columns)
    columns: dict[str, Column] = {}
    for before, column in zip([None, *header.columns], header.columns, strict=False):
        role = column.role
        if role == "error":
            is_shared = plain_errors == 1 and "aspect_ratio" in present
            owner = before.role if before and before.role in present and not is_shared else None
            role = f"{owner or (*present, 'aspect_ratio')[0]} error"
        if role in columns:
            raise InputError(f"both {columns[role].title!r} and {column.title!r} name the {role}")
        if role:
            columns[role] = column
    return columns


def _series(
    header: Header, columns: dict[str, Column], lab: Lab | None, wanted: Sequence[str] | None
) -> list[Series]:
    present = [quantity for quantity in QUANTITIES if quantity in columns]
    if not wanted:
        # A ratio is made from the widths beside it, so taking both would count them twice.
        wanted = present if present and "aspect_ratio" not in present else ["aspect_ratio"]
        if unused := [q for q in present if q not in wanted and f"{q} error" in columns]:
            message = f"only the aspect ratio is read, not {', '.join(unused)}: see --quantities"
            warnings.warn(message, stacklevel=4)
    for role in ("atoms", *wanted, *(f"{quantity} error" for quantity in wanted)):
        if role not in columns:
            name = role.removeprefix("aspect_ratio ").replace(" ", "_")
            titles = ", ".join(repr(column.title) for column in header.columns)
            raise InputError(f"the column {name} is missing; the header has {titles}")

    def series(quantity: str) -> Series:
        value, error = columns[quantity], columns[f"{quantity} error"]
        like = error if error.unit else value  # an error without a unit has its value's
        error_factor = None if error.unit == "%" else unit_factor(like, quantity, lab)
        return Series(quantity, value, error, unit_factor(value, quantity, lab), error_factor)

    return [series(quantity) for quantity in dict.fromkeys(wanted)]


def _check_no_time_is_hidden(header: Header, rows: list[Row]) -> None:
    """Taking times under an unknown name for the long-time limit would be a quiet error."""
    for column in [] if "time" in header.roles else header.columns:
        if column.title and not column.role and _is_numeric(column, rows):
            raise InputError(
                f"there is no time column, but {column.title!r} holds numbers: "
                "call it time, or add a column time with inf for the long-time limit"
            )


def _is_numeric(column: Column, rows: list[Row]) -> bool:
    cells = ["".join(row[column.position : column.position + 1]) for _, row in rows]
    return any(re.fullmatch(r"[\d.,eE+-]*\d", cell) for cell in cells)


def _number(name: str, text: str, marks: set[str]) -> float:
    """With a decimal point or comma. `marks` collects them: a mix could mean thousands."""
    plain = _plain(text)
    if not re.fullmatch(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", plain):
        raise InputError(f"{name} must be a number, not {text!r}" if text else f"{name} is empty")
    marks |= set(plain) & set(".,")
    if len(marks) > 1:
        raise InputError(f"{name} is {text!r}, but other numbers have the other decimal mark")
    return float(plain.replace(",", "."))


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).replace("−", "-").lstrip("'")

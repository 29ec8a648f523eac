"""Measured aspect ratios, and the table that they are read from."""

import dataclasses
import math
import os
import re
import unicodedata
from typing import NamedTuple

from ..errors import FileError, InputError
from ..model import Lab, parse_atoms
from .columns import Column, column_of, time_factor
from .spreadsheet import Row, readings

REQUIRED = ("atoms", "aspect_ratio", "error")
LONG_TIME = ("", "inf", "+inf", "infinity", "∞")


@dataclasses.dataclass(frozen=True)
class Measurement:
    """One aspect ratio δr_x/δr_y with its standard error.

    `time` is in 1/ω, and inf for the long-time limit.
    """

    atoms: tuple[int, int]
    time: float
    aspect_ratio: float
    error: float

    def __post_init__(self) -> None:
        if not self.time >= 0:
            raise InputError(f"time must not be negative, but is {self.time:g}")
        for name in ("aspect_ratio", "error"):
            if not 0 < getattr(self, name) < math.inf:
                raise InputError(f"{name} must be positive and finite, not {getattr(self, name):g}")


class Header(NamedTuple):
    columns: list[Column]
    rows: list[Row]  # those below it

    @property
    def roles(self) -> set[str]:
        return {column.role for column in self.columns if column.role}


def read_measurements(path: str | os.PathLike, lab: Lab | None = None) -> list[Measurement]:
    """Read a CSV, TSV or xlsx table with a row for each point. docs/fitting.md has the details.

    Its columns are `atoms` (3+3 or 6), `time` (inf or absent for the long-time limit),
    `aspect_ratio` and `error`. Times in µs or ms need the `lab`.
    """
    headers = [header for rows in readings(path) if (header := _best_header(rows))]
    try:
        if not headers:
            raise InputError(f"no header names the columns {', '.join(REQUIRED)}")
        return _measurements(max(headers, key=lambda header: len(header.roles)), lab)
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


def _measurements(header: Header, lab: Lab | None) -> list[Measurement]:
    rows = [(n, cells) for n, cells in header.rows if any(cells) and not cells[0].startswith("#")]
    columns = _columns(header, rows)
    factor = time_factor(columns["time"], lab) if "time" in columns else 1.0
    marks: set[str] = set()
    points = []
    for number, cells in rows:
        if cells == [column.title for column in header.columns]:  # tables joined end to end
            continue
        try:
            if any(cells[len(header.columns) :]):
                raise InputError("it has more cells than the header, as from a decimal comma")
            cells = cells + [""] * len(header.columns)
            text = {role: cells[column.position] for role, column in columns.items()}
            atoms = parse_atoms(_plain(text["atoms"]).replace(",", "."))
            is_long = text.get("time", "").casefold() in LONG_TIME
            time = math.inf if is_long else factor * _number("time", text["time"], marks)
            ratio, error = (_number(role, text[role], marks) for role in REQUIRED[1:])
            error *= ratio / 100 if columns["error"].unit == "%" else 1
            points.append(Measurement(atoms, time, ratio, error))
        except InputError as fault:
            raise InputError(f"row {number}: {fault}") from fault
    if not points:
        raise InputError("there are no rows below the header")
    return points


def _columns(header: Header, rows: list[Row]) -> dict[str, Column]:
    titles = ", ".join(repr(column.title) for column in header.columns)
    if missing := [role for role in REQUIRED if role not in header.roles]:
        raise InputError(f"the column {missing[0]} is missing; the header has {titles}")
    columns: dict[str, Column] = {}
    for column in header.columns:
        if column.role in columns:
            first = columns[column.role].title
            raise InputError(f"both {first!r} and {column.title!r} name the {column.role}")
        if column.role:
            columns[column.role] = column
        elif column.title and "time" not in header.roles and _is_numeric(column, rows):
            # Taking times under an unknown name for the long-time limit would be a quiet error.
            raise InputError(
                f"there is no time column, but {column.title!r} holds numbers: "
                "call it time, or add a column time with inf for the long-time limit"
            )
    return columns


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

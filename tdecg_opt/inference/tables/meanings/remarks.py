"""What comments and titles say about the columns, such as "# times in ms; errors are 2σ"."""

import dataclasses
import re
from collections.abc import Iterator

from ....errors import InputError
from ....model.units import PER_CENT, dimension_of
from ...data.rows import TABLE_QUANTITIES
from ..frames.cells import Row
from ..frames.layout import Frame
from ..frames.numbers import parse
from .times import time_column
from .titles import Column, column_of

MOST_REMARKS = 500
_FILLER = re.compile(
    r"\b(?:all|are|is|given|quoted|stated|expressed|listed|shown|as|at|note|here|for|defined"
    r"|col(?:umn)?s?(?: \d+)?|lengths|positions|coordinates|level"
    r"|description|y_unit_label)\b|(?<!k)(?<!k )=",
    re.IGNORECASE,
)
_AMOUNT = re.compile(r"(?<![\w/])\d[\d.,]*(?:e[+-]?\d+)? ?(?:[nµμum]?[sm])\b")
_ATOMS = r"(?i)(?:(?:n|atoms)[ _]*[=:,]?[ _]*(\d+(?:\+\d+)?)|(\d+\+\d+)|(\d+(?:\+\d+)?)[ _]*atoms)"


def with_remarks(frame: Frame) -> list[Column]:
    """The columns, with what the remarks add. One that is partly understood is refused."""
    columns = list(frame.columns)
    for row, clause in _clauses(frame.remarks):
        said = column_of(_FILLER.sub(" ", _AMOUNT.sub("amount", clause)))
        for index, column in enumerate(columns):
            for field, value in _additions(said, column).items():
                if (own := getattr(column, field)) == value:
                    continue
                where = f"row {row.number} says {clause!r}"
                if not said.unknown and own is not None:
                    raise InputError(f"{where}, which contradicts the column {column.title!r}")
                if not said.unknown:
                    column = columns[index] = dataclasses.replace(column, **{field: value})
                elif own is None and value is not False and (field, value) != ("sigmas", 1):
                    raise InputError(
                        f"{where}, which is not understood: if it is about the column "
                        f"{column.title!r}, put it in that title; if not, take it out"
                    )
    return columns


def with_stated_time(frame: Frame, doubts: list[str]) -> Frame:
    """A table without a time gets a column from a remark such as "TOF = 5 ms" or "TOF [US],380"."""
    if "time" in frame.roles:
        return frame
    width, found = len(frame.columns), {}
    whole = ((row, _text(row).strip(" :")) for row in frame.remarks[:MOST_REMARKS] if row.cells)
    for row, text in (*whole, *_clauses(frame.remarks)):
        if match := re.fullmatch(r"(.{1,60}?)[\s=:,]+(\d[^,]*)(?:,\2)*", text):
            column, cell = column_of(_FILLER.sub(" ", match[1]).strip(), width), parse(match[2])
            if column.role == "time" and not column.unknown and cell and cell.value < 1e6:
                said = f"row {row.number} names a time, {text!r}"
                found.setdefault((cell.value, cell.unit or column.unit), (said, column, match[2]))
    if not found:
        return frame
    (said, column, value), *others = found.values()
    if others:
        raise InputError(f"{said}, and {others[0][0]}: give each row its time in a column")
    doubts.append(f"{said}, which is taken for all rows")
    return _with_column(frame, column, value)


def with_given_time(frame: Frame, time: str) -> Frame:
    """The frame with the user's time in each row that has none."""
    if (column := time_column(frame.columns, frame, allows_clock=True)) is None:
        return _with_column(frame, column_of("time", len(frame.columns)), time)
    if all(row.at(column.position) for row in frame.rows):
        raise InputError(f"a time is given, but each row has its own in {column.title!r}")

    def filled(row: Row) -> Row:
        cells = list(map(row.at, range(max(len(row.cells), column.position + 1))))
        cells[column.position] = cells[column.position] or time
        return row._replace(cells=cells)

    return frame._replace(rows=list(map(filled, frame.rows)))


def _with_column(frame: Frame, column: Column, value: str) -> Frame:
    width = len(frame.columns)
    rows = [
        row._replace(cells=[*map(row.at, range(width)), value, *row.cells[width:]])
        for row in frame.rows
    ]
    return frame._replace(columns=[*frame.columns, column], rows=rows)


def stated_atoms(frame: Frame) -> str | None:
    """The atoms that a sheet's name or a remark states, such as "N = 6"."""
    texts = [frame.sheet, *(_text(row).strip(" :,") for row in frame.remarks[:MOST_REMARKS])]
    matches = (re.fullmatch(_ATOMS, text.strip()) for text in texts)
    found = {"".join(match.groups("")) for match in matches if match}
    return found.pop() if len(found) == 1 else None


def _additions(said: Column, column: Column) -> dict:
    found = {}
    if column.role is None or column.unknown:
        return found
    is_about = said.role == column.role and (said.name in (None, column.name) or not column.name)
    if said.unit and said.unit != PER_CENT and column.role in ("time", *TABLE_QUANTITIES):
        is_meant = is_about or said.role is None or bool(said.unknown)
        is_letter = said.unknown and len(said.unit.name) == 1  # as in "the fit's"
        if is_meant and not is_letter and said.unit.dimension == dimension_of(column.role):
            found["unit"] = said.unit
    if column.role == "error" and is_about and said.part in (None, column.part):
        found |= {"sigmas": said.sigmas, "is_relative": said.is_relative}
        found |= {"unit": said.unit} if said.unit == PER_CENT else {}
    if column.role == "aspect_ratio" and is_about:
        found["is_inverse"] = said.is_inverse
    if column.role == "atoms" and said.spin == "each" and (is_about or said.role is None):
        found["spin"] = column.spin or "each"
    return {field: value for field, value in found.items() if value is not None}


def _clauses(remarks: list[Row]) -> Iterator[tuple[Row, str]]:
    for row in [row for row in remarks if row.cells][:MOST_REMARKS]:
        for clause in re.split(r"[;,]|\.(?:\s|$)|\band\b", _text(row)):
            if clause := clause.strip(" :"):
                yield row, clause


def _text(row: Row) -> str:
    return " ".join(filter(None, row.cells)) if row.comment is None else row.comment

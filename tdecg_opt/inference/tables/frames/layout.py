"""Where the tables in a grid are: their headers, their rows, and the remarks around them."""

import dataclasses
import itertools
from collections.abc import Iterator
from typing import NamedTuple

from ....errors import InputError
from ....model.units import unit_named
from ...data.rows import TABLE_QUANTITIES
from ..meanings.titles import Column, column_of
from .cells import Grid, Row
from .numbers import is_number

NEAREST_ROWS = 40  # how far above its data a header may stand


class Frame(NamedTuple):
    """One header, and the rows down to the next."""

    columns: list[Column]
    rows: list[Row]
    remarks: list[Row]  # all of the grid's rows that are neither a header nor data
    sheet: str

    @property
    def roles(self) -> set[str]:
        return _roles(self.columns)


class _Header(NamedTuple):
    columns: list[Column]
    rows: list[Row]  # those that it is made of
    merit: tuple


def frames_in(grid: Grid) -> list[Frame]:
    """A header names the atoms and a quantity. If none does, the nearest to that is taken."""
    runs = list(_runs(grid))
    headers = [_header(text, data, grid) for text, data in runs]
    starts = [k for k, header in enumerate(headers) if header and _is_whole(header)]
    if not starts and any(headers):
        best = max(filter(None, headers), key=lambda header: header.merit)
        starts = [
            k
            for k, each in enumerate(headers)
            if each and _roles(each.columns) == _roles(best.columns)
        ]
    frames: list[Frame] = []
    remarks: list[Row] = []
    for index, ((text, data), header) in enumerate(zip(runs, headers, strict=True)):
        if header and index in starts:
            remarks += [row for row in text if row not in header.rows]
            frames.append(Frame(header.columns, data, remarks, grid.name))
        elif frames:
            remarks += [row for row in text if row.comment is not None]
            frames[-1].rows.extend([row for row in text if row.comment is None] + data)
        else:
            remarks += text + data
    return frames


def merit_of(grid: Grid) -> tuple:
    """How well its best header is understood, and fits the data."""
    headers = (_header(text, data, grid) for text, data in _runs(grid))
    return max((header.merit for header in headers if header), default=())


def check_alignment(frame: Frame) -> None:
    """Where spaces separate the cells, a count is all that ties a title to its column."""
    widest = max((row.width for row in frame.rows), default=len(frame.columns))
    if any(column.role for column in frame.columns[widest:]) or widest < len(frame.columns) - 1:
        raise InputError(
            f"the header has {len(frame.columns)} words, but the rows have {widest} cells: "
            "separate them by commas, or join the words of a title by underscores"
        )


def is_text(column: Column, frame: Frame) -> bool:
    return not any(is_number(row.at(column.position)) for row in frame.rows)


def _runs(grid: Grid) -> Iterator[tuple[list[Row], list[Row]]]:
    """Rows of text, and the rows of data that follow them."""
    text: list[Row] = []
    filled = (row for row in grid.rows if row.comment or "".join(row.cells).strip("-=:+` "))
    for is_data, group in itertools.groupby(filled, _is_data):
        rows = list(group)
        if is_data:
            yield text, rows
        text = [] if is_data else rows
    if text:
        yield text, []


def _is_data(row: Row) -> bool:
    if row.comment is not None:
        return False
    if any(cell != "1" and is_number(cell) for cell in row.cells):
        # A title may be a number too, as in a column for each run.
        return not (row.cells[0][:1].isalpha() and len(_roles(_columns([row]), True)) > 2)
    return "1" in row.cells and not any(map(unit_named, row.cells))


def _header(text: list[Row], data: list[Row], grid: Grid) -> _Header | None:
    """The best among these rows. A comment counts only if no other row does as well."""

    def header(index: int) -> _Header:
        rows = _with_neighbours(text, index)
        columns, width = _columns(rows), max((row.width for row in data[:20]), default=0)
        backed = [c for c in columns if any(is_number(row.at(c.position)) for row in data[:20])]
        is_comment = text[index].comment is not None
        is_prose = (is_comment or grid.is_spaced) and text[index].width > width + 1
        counts = (len(_roles(backed)), len(_roles(columns, True)), len(_roles(columns)))
        unknown = sum(len(column.unknown) for column in columns if column.role)
        return _Header(columns, rows, (not is_prose, *counts, not is_comment, -unknown))

    indices = range(len(text) - 1, max(-1, len(text) - NEAREST_ROWS), -1)
    named = (index for index in indices if _roles(_columns([text[index]])))
    return max(map(header, named), key=lambda header: header.merit, default=None)


def _with_neighbours(text: list[Row], index: int) -> list[Row]:
    """A row of titles, with the rows of units and further words that belong to it."""
    rows = [text[index]]
    for row in reversed(text[:index]):
        is_spread = sum(map(bool, row.cells)) > 1 or any(map(unit_named, row.cells[1:]))
        if not (is_spread and row.number == rows[0].number - 1 and _adds_to(rows, row)):
            break
        rows.insert(0, row)
    for row in text[index + 1 :]:
        # What stands right below a title is a part of it, understood or not.
        is_next = row.number == text[index].number + 1 or any(map(unit_named, row.cells))
        is_title = not _roles(_columns([row]), True) - {"error"} and row.comment is None
        if _adds_to(rows, row) or (is_next and is_title and any(row.cells[1:])):
            rows.append(row)
    return rows


def _adds_to(rows: list[Row], row: Row) -> bool:
    """Whether each of its cells makes sense as more of a title."""
    before, after = _columns(rows), _columns([*rows, row])
    if row.comment is not None and len(row.cells) != len(before):
        return False
    pairs = itertools.zip_longest(before, after, fillvalue=Column(""))
    return all(new.unknown == old.unknown or not (old.role or new.role) for old, new in pairs)


def _columns(rows: list[Row]) -> list[Column]:
    def column(position: int) -> Column:
        cells = dict.fromkeys(row.at(position) for row in rows)
        words = [cell for cell in cells if cell.strip("-–—") not in ("", "1")]
        for row in rows[:2] if len(words) > 1 else ():
            label = row.at(position)
            rest = column_of(" ".join(word for word in words if word != label), position)
            is_label = row.cells.count(label) > 1 and column_of(label).unknown
            if is_label and not column_of(label).role and rest.name and not rest.unknown:
                return dataclasses.replace(rest, group=label)
        return column_of(" ".join(words), position)

    return list(map(column, range(max(len(row.cells) for row in rows))))


def _roles(columns: list[Column], are_understood: bool = False) -> set[str]:
    return {c.role for c in columns if c.role and not (are_understood and c.unknown)}


def _is_whole(header: _Header) -> bool:
    roles, is_comment = _roles(header.columns), header.rows[0].comment is not None
    is_clear = header.merit[0] and len(_roles(header.columns, True)) >= (2 if is_comment else 1)
    return is_clear and "atoms" in roles and not roles.isdisjoint(TABLE_QUANTITIES)

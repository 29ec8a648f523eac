"""What the user says that columns mean, where their titles do not say enough."""

import dataclasses
import re
from collections.abc import Mapping, Sequence

from ...._support.checks import check_type
from ....errors import InputError
from ....model.units import unit_named
from ..frames.cells import Grid, Row
from ..frames.layout import Frame
from .conditions import condition_in
from .titles import Column, column_of, retitled

Columns = Mapping[str, str | Sequence[str]]  # a meaning, and the title of its column or columns
IGNORE = "ignore"
OF_SHOTS = re.compile(r"shot|run|spin|level|(?:p )?[xyz]")
_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")


class Choices:
    """Each column that is named is read as if its meaning were its title.

    Unless the meaning has brackets of its own, the title keeps its unit and its kind of error.
    """

    def __init__(self, columns: Columns | None) -> None:
        check_type("columns", columns, Mapping | None, '{"time (ms)": "TOF_2"}')
        self.meanings: dict[str, str] = {}  # by each title, in small letters
        self.missing: dict[str, str] = {}  # the titles that the table has not shown yet
        for meaning, titles in (columns or {}).items():
            _check_meaning(str(meaning))
            for title in map(str, titles if isinstance(titles, list | tuple) else [titles]):
                if self.meanings.setdefault(_key(title), meaning) != meaning:
                    raise InputError(f"the column {title!r} is given two meanings")
                self.missing[_key(title)] = title

    def title(self, title: str) -> str:
        """The title by which a column is read."""
        if (meaning := self.meanings.get(_key(title))) is None:
            return title
        self.missing.pop(_key(title), None)
        is_whole = meaning == IGNORE or _BRACKETS.search(meaning)
        kept = "" if is_whole else _qualifiers(title)
        return retitled(title, f"{meaning} ({kept})" if kept else meaning)

    def in_grid(self, grid: Grid) -> Grid:
        if not self.meanings:
            return grid
        rows = [row._replace(cells=list(map(self.title, row.cells))) for row in grid.rows]
        return grid._replace(rows=rows)

    def in_frame(self, frame: Frame) -> Frame:
        """Ignored columns are emptied, and the rivals of a named one mean nothing."""
        named = {_subject(column) for column in frame.columns if column.is_named} - {None}
        ignored = {c.position for c in frame.columns if c.is_named and c.words.startswith(IGNORE)}

        def column(own: Column) -> Column:
            if own.position in ignored:
                return Column("", own.position)
            is_rival = not own.is_named and _subject(own) in named
            return dataclasses.replace(own, is_other=True) if is_rival else own

        def emptied(row: Row) -> Row:
            return row._replace(cells=["" if k in ignored else x for k, x in enumerate(row.cells)])

        rows = list(map(emptied, frame.rows)) if ignored else frame.rows
        return frame._replace(columns=list(map(column, frame.columns)), rows=rows)

    def check_all_found(self) -> None:
        for title in self.missing.values():
            raise InputError(f"there is no column {title!r} to give a meaning to")


def _key(title: str) -> str:
    return title.strip().casefold()


def _check_meaning(meaning: str) -> None:
    column = column_of(meaning)
    is_known = column.role and not column.unknown
    is_of_shots = OF_SHOTS.fullmatch(" ".join(column.unknown))
    if not (
        meaning == IGNORE or is_known or is_of_shots or column.is_count or condition_in(column)
    ):
        raise InputError(
            f"{meaning!r} is no meaning of a column: take one such as atoms, 'time (ms)', "
            f"aspect_ratio, error, 'field (G)', shot, x or {IGNORE}, and then the table's own title"
        )


def _qualifiers(title: str) -> str:
    """What stands in the title's brackets; or else its unit, and its kind of error or of ratio."""
    if inside := _BRACKETS.findall(title):
        return " ".join(inside)
    column = column_of(title)
    last = column.words.rpartition(" ")[2]
    is_unit = " " in column.words and (unit_named(last) or re.fullmatch("g|gauss|mt|a0|bohr", last))
    words = {
        column.unit.name if column.unit else last: " " in column.words and (column.unit or is_unit),
        f"{column.sigmas}σ": column.sigmas,
        "relative": column.is_relative,
        "variance": column.is_variance,
        "y/x": column.is_inverse,
        "per spin": column.spin == "each",
    }
    return " ".join(word for word, holds in words.items() if holds)


def _subject(column: Column) -> tuple | None:
    """Two columns with the same one are rivals. A systematic error is no rival of a plain one."""
    if condition := condition_in(column):
        return (condition.name,)
    if column.role == "error":
        return "error", column.name or "aspect_ratio", column.part == "systematic"
    return (column.role,) if column.role else None

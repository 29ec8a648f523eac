"""From the error columns of a quantity to one standard error."""

import math
from collections.abc import Callable
from typing import NamedTuple

from ....errors import InputError
from ....model.units import PER_CENT
from ..frames.numbers import Cell
from .titles import Column, rivals

LOPSIDED = 1.5  # the ratio of an error's two sides beyond which their mean is a poor stand-in

ErrorTerm = tuple[Column, ...]  # one symmetric error, or its sides "minus" and "plus"


class ErrorColumns(NamedTuple):
    """Independent sources, which add in quadrature. The column `shots` counts a spread's."""

    sources: list[ErrorTerm]
    shots: Column | None = None

    @property
    def columns(self) -> list[Column]:
        return [column for source in (*self.sources, [self.shots]) for column in source if column]

    def __str__(self) -> str:
        text = " and ".join(map(_described, self.sources))
        text += ", in quadrature" if len(self.sources) > 1 else ""
        return text + (f", the spread over √{self.shots.title!r}" if self.shots else "")

    def of(
        self, value: float, size: Callable[[Column], float], shots: float, doubts: list[str]
    ) -> float:
        """`size` reads a column's cell, in the unit of the value. `shots` is the row's count."""
        variance = 0.0
        for source in self.sources:
            sides = [size(column) for column in source]
            if len(source) == 2:
                sides = _distances(value, source, *sides)
                if max(sides) > LOPSIDED * min(sides):
                    doubts.append(
                        "some errors are far from symmetric, and the larger side is taken"
                    )
                    sides = [max(sides)]
            elif sides[0] < 0:
                raise InputError(f"error must be positive and finite, not {sides[0]:g}")
            square = (sum(sides) / len(sides) / (source[0].sigmas or 1)) ** 2
            variance += square / (shots if _is_spread(source) else 1)
        return math.sqrt(variance)


def errors_from(columns: list[Column], counts: list[Column], doubts: list[str]) -> ErrorColumns:
    """Beside a count of shots, a standard deviation is their scatter, and no error yet."""
    sources = _chosen(columns, doubts)
    if not (counts and (spreads := list(filter(_is_spread, sources)))):
        return ErrorColumns(sources)
    if counts[1:]:
        raise InputError(f"both {counts[0].title!r} and {counts[1].title!r} count the shots")
    doubts.append(
        f"{spreads[0][0].title!r} is taken as the standard deviation of single shots, and divided "
        f"by √{counts[0].title!r}: if it is the error of the mean already, call it error"
    )
    return ErrorColumns(sources, counts[0])


def _is_spread(source: ErrorTerm) -> bool:
    return source[0].is_spread and source[0].part != "systematic"


def _chosen(columns: list[Column], doubts: list[str]) -> list[ErrorTerm]:
    """A total error is taken alone. Otherwise the statistical and systematic ones are joined."""
    if any(column.is_sum for column in columns):
        columns = [column for column in columns if column.is_sum or column.part != "systematic"]
    parts = {
        part: _sources([column for column in columns if column.part == part])
        for part in ("total", None, "statistical", "systematic")
    }
    whole = parts["total"] or parts[None]
    if not whole:
        return _only(parts["statistical"]) + parts["systematic"]
    if parts["systematic"] and not (parts["total"] or parts["statistical"]):
        doubts.append(
            f"{whole[0][0].title!r} is taken as statistical, and the systematic error is added "
            "to it: if it holds both, call it the total error"
        )
        return _only(whole) + parts["systematic"]
    return _only(whole)


def is_relative(column: Column, cell: Cell, value: Cell) -> bool:
    """Per cent are a share of the value, unless the value is itself in per cent."""
    if column.is_relative is not None or column.is_bound:
        return bool(column.is_relative)
    return PER_CENT in (column.unit, cell.unit) and value.unit != PER_CENT


def _sources(columns: list[Column]) -> list[ErrorTerm]:
    minus, plus = ([c for c in columns if c.side == side] for side in ("minus", "plus"))
    symmetric: list[ErrorTerm] = [(column,) for column in columns if column.side is None]
    if len(minus) != len(plus) and not symmetric:
        raise InputError(
            f"the column {(minus + plus)[0].title!r} is one side of an error, without the other"
        )
    pairs = list(zip(minus, plus, strict=False))
    for low, high in pairs:
        if (low.sigmas, low.is_bound) != (high.sigmas, high.is_bound):
            raise InputError(f"the columns {low.title!r} and {high.title!r} are of different kinds")
    return symmetric or list(pairs)


def _only(sources: list[ErrorTerm]) -> list[ErrorTerm]:
    """The plain one, among several columns that give the same error in other ways."""
    sources = [source for source in sources if not _is_spread(source)] or sources
    marks = (
        (c.is_relative, c.unit == PER_CENT, c.sigmas, c.has_aside, c.is_variance)
        for c, *_ in sources
    )
    plain = [source for source, own in zip(sources, marks, strict=True) if not any(own)]
    if len(sources) > 1 and len(plain) != 1:
        raise rivals(sources[0][0], sources[1][0], "error")
    return plain or sources


def _distances(value: float, source: ErrorTerm, low: float, high: float) -> list[float]:
    titles = f"{source[0].title!r} and {source[1].title!r}"
    encloses = 0 < low < value < high
    if source[0].is_bound:
        if not low <= value <= high:
            raise InputError(f"{titles} do not enclose the value: if they are errors, call them so")
        return [value - low, high - value]
    if encloses:
        raise InputError(f"{titles} enclose the value: if they are bounds, call them low and high")
    return [abs(low), abs(high)]


def _described(source: ErrorTerm) -> str:
    first = source[0]
    kind = ["per cent" if first.unit == PER_CENT else "relative" if first.is_relative else ""]
    kind += ["a variance" if first.is_variance else "", f"{first.sigmas or 1:.3g}σ"]
    if len(source) == 2:
        kind.append("half the interval" if first.is_bound else "the mean of the two")
    titles = " with ".join(repr(column.title) for column in source)
    return f"{titles} ({', '.join(filter(None, kind))})"

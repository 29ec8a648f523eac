"""From the rows of one table to measurements in oscillator units."""

import functools
import math
import re
import statistics
from collections.abc import Iterator

from ....errors import InputError
from ....model import Lab, parse_atoms
from ....model.units import (
    ADVICE,
    LATEST_BARE_TIME,
    OSCILLATOR,
    PER_CENT,
    Unit,
    dimension_of,
    size_of,
)
from ...data.rows import ENERGIES, EXCITATION, Conditions, Measured, measured
from ..frames.cells import NO_VALUE, Row
from ..frames.layout import Frame
from ..frames.numbers import LONG_TIME, Cell, NumberReader, parse, plain
from ..meanings.columns import Meanings, QuantityColumns
from ..meanings.conditions import units_of
from ..meanings.times import NO_TIME, no_unit
from ..meanings.titles import Column, column_of
from ..meanings.uncertainty import is_relative
from .pooling import check_pooling

HIGHEST_ENERGY = 30  # in ħω, that a table is likely to hold


class RowReader:
    """Reads by a `Meanings`, and remembers the units that it met."""

    def __init__(
        self, frame: Frame, meanings: Meanings, lab: Lab | None, doubts: list[str]
    ) -> None:
        self.frame, self.meanings, self.lab, self.doubts = frame, meanings, lab, doubts
        self.number = NumberReader()
        self.units: dict[str, dict[Unit | None, int]] = {}  # by role, each with its first row
        self.has_per_cent_cells = False
        self.few_hertz: list[tuple[int, str]] = []  # rows and cells that may mean as many kHz
        self.latest = 0.0
        self.fitted = [each.quantity for each in meanings.series]

    def points(self) -> list[Measured]:
        points, rows = [], []
        for row in self.visible():
            try:
                points += (own := list(self._points_in(row)))
            except InputError as fault:
                raise InputError(f"row {row.number}: {fault}") from fault
            rows += [row] * len(own)
        self.check_units()
        for number, text in () if self.number.has_decimals else self.few_hertz:
            raise InputError(
                f"row {number}: the mark in {text!r} may stand for thousands of Hz: take it out, "
                "or add a decimal"
            )
        for each in self.meanings.series:
            self._check_for_markers(each.value)
        check_pooling(points, rows, self.meanings.unused)
        return points

    def _check_for_markers(self, column: Column) -> None:
        rows = [row for row in self.frame.rows if not row.is_hidden]
        cells = {row.number: parse(row.at(column.position)) for row in rows}
        sizes = {number: abs(cell.value) for number, cell in cells.items() if cell}
        is_nines = {k: re.fullmatch(r"9{2,}\.?9*", f"{size:g}") for k, size in sizes.items()}
        usual = statistics.median([x for k, x in sizes.items() if not is_nines[k]] or [math.inf])
        for number in (k for k, size in sizes.items() if is_nines[k] and size > 30 * usual):
            raise InputError(
                f"row {number}: {sizes[number]:g} seems to mark a missing value: take that row out"
            )

    def visible(self) -> Iterator[Row]:
        if hidden := [row.number for row in self.frame.rows if row.is_hidden]:
            self.doubts.append(f"hidden rows are left out: {listed(hidden)}")
        if len(hidden) == len(self.frame.rows):
            raise InputError(
                "there are no rows below the header" + (", but hidden ones" if hidden else "")
            )
        for row in (row for row in self.frame.rows if not row.is_hidden):
            beyond = [cell for cell in row.cells[len(self.frame.columns) :] if cell]
            if beyond and not beyond[0].startswith("#"):
                raise InputError(
                    f"row {row.number}: it has more cells than the header, as from a decimal comma"
                )
            if row is self.frame.rows[-1] and (label := _label_of_sum(row, self.frame.rows)):
                raise InputError(
                    f"row {row.number}: {label!r} seems to sum up the others: take it out"
                )
            yield row

    @property
    def has_bare_times(self) -> bool:
        return None in self.units.get("time", ())

    def check_units(self) -> None:
        is_in_the_lab = any(unit and unit.size for unit in self.units.get("time", ()))
        for quantity in self.fitted if is_in_the_lab else ():
            if dimension_of(quantity) and list(self.units.get(quantity, ())) == [None]:
                raise InputError(
                    f"the times are in laboratory units, but {quantity} has no unit: add one of "
                    f"{ADVICE[dimension_of(quantity)]} to its title"
                )
        for role, met in self.units.items():
            if None in met and len(met) > 1 and dimension_of(role):
                raise InputError(f"row {met[None]}: {role} has no unit, but other rows have one")
            is_scaled = dimension_of(role) and not all(unit and unit.size for unit in met)
            if is_scaled and any(each.is_trap_in_hz for each in self.meanings.conditions):
                raise InputError(
                    f"the trap varies, so it is not clear whose ω is the unit of {role}: "
                    "give that in laboratory units"
                )

        time = self.meanings.time
        if time and self.has_bare_times and (self.lab or self.latest > LATEST_BARE_TIME):
            raise InputError(
                f"{time.title!r} has no unit, and may be in µs or ms: {no_unit(time.title)}"
            )

    def description(self) -> str:
        """Which columns were read, in which units, and with what kind of error."""
        meanings = self.meanings
        atoms = (
            " + ".join(repr(column.title) for column in meanings.atoms)
            or f"N = {meanings.stated_atoms}"
        )
        parts = [f"atoms from {atoms}" + (" (per spin)" if self._is_per_spin else "")]
        if meanings.time is not None:
            parts.append(self.source("time", meanings.time))
        elif any(each.quantity not in ENERGIES for each in meanings.series):
            parts.append("no time")
        for quantity, value, errors in meanings.series:
            error = str(errors) if errors.sources else f"the same cells ({value.sigmas or 1:.3g}σ)"
            parts.append(f"{self.source(quantity, value)}, error from {error}")
        parts += [f"level from {meanings.level.title!r}"] if meanings.level else []
        parts += map(str, meanings.conditions)
        parts += ["errors written with % are relative"] if self.has_per_cent_cells else []
        if unused := [repr(column.title) for column in meanings.unused if column.title]:
            parts.append(f"not read: {listed(unused)}")
        return "; ".join(parts)

    def source(self, role: str, column: Column) -> str:
        units = [unit or OSCILLATOR[dimension_of(role)] for unit in self.units.get(role, ())]
        names = [unit.name for unit in units if unit.name] + (
            ["inverted"] if column.is_inverse else []
        )
        return f"{role} from {column.title!r}" + (f" ({', '.join(names)})" if names else "")

    @property
    def _is_per_spin(self) -> bool:
        return len(self.meanings.atoms) == 1 and self.meanings.atoms[0].spin is not None

    def atoms(self, row: Row) -> tuple[int, int]:
        texts = [row.at(column.position) for column in self.meanings.atoms]
        if NO_VALUE in texts:
            self.number("atoms", NO_VALUE)
        return _atoms(tuple(texts or [self.meanings.stated_atoms or ""]), self._is_per_spin)

    def _points_in(self, row: Row) -> Iterator[Measured]:
        atoms, time, conditions = self.atoms(row), self.time(row), self.conditions(row)
        # A row may leave out some of the quantities, but not all.
        filled = [
            each
            for each in self.meanings.series
            if any(row.at(column.position) for column in (each.value, *each.errors.columns))
        ]
        for each in filled or self.meanings.series:
            level = self._level(row) if each.quantity == EXCITATION else None
            yield measured(atoms, time, each.quantity, *self._value(row, each), conditions, level)

    def _level(self, row: Row) -> int | str:
        assert self.meanings.level is not None
        if (text := row.at(self.meanings.level.position)).lstrip("|")[:1].isalpha():
            return text
        cell = self.number("level", text)
        if cell.error is not None or cell.unit is not None or not float(cell.value).is_integer():
            raise InputError(f"a level must be a whole number, not {text!r}")
        return int(cell.value)

    def conditions(self, row: Row) -> Conditions:
        values = {
            each.name: each.value(row.at(each.column.position), self.number, self.lab)
            for each in self.meanings.conditions
        }
        for each in (each for each in self.meanings.conditions if each.unit == "Hz"):
            self._note_hertz(row, each.column)
        return Conditions(values, units_of(self.meanings.conditions, self.lab))

    def _note_hertz(self, row: Row, column: Column) -> None:
        assert self.lab is not None
        text = row.at(column.position)
        size = (
            abs(self.number(column.title, text.rstrip("Hhz ")).value)
            if "k" not in text
            else math.inf
        )
        if re.search(r"\d[.,]\d", text) and 1000 * size < HIGHEST_ENERGY * self.lab.frequency_unit:
            self.few_hertz.append((row.number, text))

    def time(self, row: Row) -> float:
        if self.meanings.time is None:
            return math.inf
        text = row.at(self.meanings.time.position)
        if not text:
            raise InputError(f"its time is empty: {NO_TIME}")
        if text.casefold() in LONG_TIME:
            return math.inf
        cell = self.cell(row, self.meanings.time, "time")
        if cell.error is not None:
            raise InputError(f"a time cannot have an error, as in {text!r}")
        self.latest = max(self.latest, cell.value)
        return cell.value * size_of(cell.unit, "time", self.lab)

    def _value(self, row: Row, series: QuantityColumns) -> tuple[float, float]:
        quantity, column, errors = series
        cell = self.cell(row, column, quantity, is_signed=quantity in ENERGIES)
        scale = size_of(cell.unit, quantity, self.lab)
        if cell.unit and cell.unit.name == "Hz":
            self._note_hertz(row, column)

        def size(column: Column) -> float:
            own = self.number("error", row.at(column.position))
            number = math.sqrt(own.value) if column.is_variance and own.value > 0 else own.value
            unit = _agreed("error", own.unit, column.unit)
            if is_relative(column, own, cell):
                self.has_per_cent_cells |= own.unit == PER_CENT
                return number * size_of(unit, "a relative error", None) * scale * abs(cell.value)
            # An error without a unit has its value's.
            return number * (size_of(unit, quantity, self.lab) if unit else scale)

        value = scale * cell.value
        if cell.error is None and errors.sources:
            shots = self.number("count", row.at(errors.shots.position)).value if errors.shots else 1
            if shots < 1 or shots % 1:
                raise InputError(f"a count of shots must be a whole number from 1, not {shots:g}")
            error = errors.of(value, size, shots, self.doubts)
        elif cell.error is None or any(row.at(c.position) for c in errors.columns):
            count = "no error" if cell.error is None else "an error in its cell and in a column"
            raise InputError(f"{quantity} is {row.at(column.position)!r}, with {count}")
        else:
            error = scale * cell.error / (column.sigmas or 1)
        return (1 / value, error / value**2) if column.is_inverse and value > 0 else (value, error)

    def cell(self, row: Row, column: Column, role: str, is_signed: bool = False) -> Cell:
        """A number, with the unit that its cell, its title or a column of units gives."""
        cell = self.number(role, text := row.at(column.position))
        if is_signed and text.startswith("(") and cell.error is None:
            raise InputError(f"the brackets of {text} may stand for a minus: write the sign")
        unit = _agreed(role, cell.unit, column.unit)
        if role == "time" and re.search(r"(ω|w|omega) ?t|t ?(ω|omega)", column.words):
            unit = unit or OSCILLATOR["time"]
        for own in self.meanings.units:
            said = column_of(text := row.at(own.position))
            if said.unknown and own.name in (None, role) and text != "1":
                raise InputError(f"{own.title!r} holds the unknown unit {text!r}")
            if own.name is None and said.unit == PER_CENT:
                raise InputError(f"{own.title!r} holds %: put that in the title of its column")
            is_alike = said.unit and said.unit.dimension == dimension_of(role)
            if own.name == role or (own.name is None and is_alike):
                unit = _agreed(role, unit, said.unit)
        if cell.value:
            self.units.setdefault(role, {}).setdefault(unit, row.number)
        return cell._replace(unit=unit)


@functools.lru_cache(64)
def _atoms(texts: tuple[str, ...], is_per_spin: bool) -> tuple[int, int]:
    counts = [plain(text).replace(",", ".") for text in texts]
    for index, count in enumerate(counts):
        try:
            number = math.nan if count.startswith("+") else float(count)  # savetxt writes 2.0e+00
        except ValueError:
            continue
        counts[index] = str(int(number)) if number.is_integer() else count
    return parse_atoms("+".join(counts * (2 if is_per_spin and "+" not in counts[0] else 1)))


def _label_of_sum(last: Row, rows: list[Row]) -> str:
    """A word such as "Total" that only the last row has."""
    for place, cell in enumerate(last.cells if rows[1:] else ()):
        is_label = re.fullmatch(r"(?i)(grand )?(total|sum|mean|average|median)s?:?", cell)
        if is_label and all(row.at(place) != cell for row in rows[:-1]):
            return cell
    return ""


def _agreed(role: str, first: Unit | None, second: Unit | None) -> Unit | None:
    if first and second and first != second:
        raise InputError(f"{role} is said to be in {first.name} and in {second.name}")
    return first or second


def listed(items: list) -> str:
    return ", ".join(map(str, items[:6])) + (
        f" and {len(items) - 6} more" if len(items) > 6 else ""
    )

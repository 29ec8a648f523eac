"""A table of single shots, which has a row for each atom."""

import collections
import dataclasses
import math
import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
import scipy.linalg

from ...errors import InputError
from ...model import Lab, parse_atoms
from .blocks import Block
from .cells import Row
from .columns import Plan, distinct_values, only_one
from .conditions import conditions_of
from .headers import Column
from .measurements import ALL_QUANTITIES, ALL_WIDTHS, Measured, measured
from .numbers import parse
from .remarks import stated_atoms, with_remarks
from .rows import RowReader, listed
from .shot_statistics import measured_from_shots
from .units import size_of

FEWEST_SHOTS = 20  # for an error bar that means something
_SHOT = re.compile(r"(?:shot|image|frame)s? ?(?:id|no|nr|num|index)?")
_SPIN = re.compile(r"spin(?: state)?|state")
_COORDINATE = re.compile(r"(?:(p|k|momentum)|pos|position)? ?([xyz])(?: pos| position)?(?: (.+))?")

Atoms = tuple[int, int]
Conditions = tuple[tuple[str, float], ...]


class Shot(NamedTuple):
    name: str
    time: float
    conditions: Conditions
    counts: tuple[int, ...]  # of each spin, or of all
    prepared: Atoms | None
    points: np.ndarray


def holds_shots(block: Block) -> bool:
    """Whether it names shots and coordinates, and no quantity that is made from them."""
    words = [_words(column) for column in block.columns]
    is_raw = block.roles.isdisjoint(ALL_QUANTITIES)
    return is_raw and any(map(_SHOT.fullmatch, words)) and any(map(_COORDINATE.fullmatch, words))


class ShotReader:
    """Groups shots by atom number, time and conditions. `resolution` is in their own unit."""

    def __init__(
        self,
        block: Block,
        wanted: Sequence[str] | None,
        varying: Collection[str],
        lab: Lab | None,
        resolution: float,
        doubts: list[str],
    ) -> None:
        columns = with_remarks(block._replace(columns=list(map(_as_width, block.columns))), doubts)
        self.shot, self.spin = (_named(columns, form) for form in (_SHOT, _SPIN))
        self.quantities = _quantities({column.role for column in columns}, wanted)
        needed = [*self.quantities, *("width_x", "width_y") * ("aspect_ratio" in self.quantities)]
        self.axes = {
            name: only_one([column for column in columns if column.role == name], name)
            for name in ALL_WIDTHS
            if name in needed
        }
        time, atoms, units = (
            [c for c in columns if c.role == r] for r in ("time", "atoms", "unit")
        )
        atoms = [only_one(atoms, "atoms")] if atoms else []
        conditions = conditions_of(block, varying)
        plan = Plan(atoms, stated_atoms(block), only_one(time, "time"), [], units, [], conditions)
        self.rows, self.resolution = RowReader(block, plan, lab, doubts), resolution
        self.used = self.left_out = 0
        known = [self.spin, *(each.column for each in conditions)]
        for column in columns:
            if column.is_condition and column not in known and distinct_values(column, block)[1:]:
                raise InputError(
                    f"the column {column.title!r} varies and is not understood, and shots under "
                    "different conditions make no common width: split the table"
                )

    def measurements(self) -> tuple[list[Measured], np.ndarray]:
        """And their covariance, without its diagonal."""
        points, parts, groups = [], [], self._groups(self._shots())
        blurs = {name: self._blur(name) for name in self.axes}
        for (atoms, time, conditions), shots in sorted(groups.items()):
            stack = np.array([shot.points for shot in shots])
            coordinates = dict(zip(self.axes, np.moveaxis(stack, -1, 0), strict=True))
            values, covariance = measured_from_shots(coordinates, blurs, self.quantities)
            rows = zip(self.quantities, values, np.sqrt(covariance.diagonal()), strict=True)
            points += [
                measured(atoms, time, q, float(x), float(error), dict(conditions))
                for q, x, error in rows
            ]
            parts.append(covariance - np.diag(covariance.diagonal()))
        return points, np.asarray(scipy.linalg.block_diag(*parts))

    def description(self) -> str:
        assert self.rows.plan.time is not None
        sources = {"time": self.rows.plan.time, **self.axes}
        parts = [
            f"{self.used:,} single shots, and {self.left_out:,} left out",
            *(self.rows.source(role, column) for role, column in sources.items()),
            *map(str, self.rows.plan.conditions),
            "the centre is the mean of all shots of one atom number and time",
            *[f"a resolution of {self.resolution:g} is taken out"] * bool(self.resolution),
            "errors from resampling whole shots",
        ]
        return "; ".join(parts)

    def _shots(self) -> list[Shot]:
        """The numbering may start anew for each time, condition or prepared atom number."""
        assert self.shot is not None
        found = collections.defaultdict(list)
        for row in self.rows.visible():
            try:
                if not (name := row.at(self.shot.position)):
                    raise InputError("it names no shot")
                if (time := self.rows.time(row)) == math.inf:
                    raise InputError("a shot needs a finite time")
                is_stated = self.rows.plan.atoms or self.rows.plan.stated_atoms
                prepared = self.rows.atoms(row) if is_stated else None
                key = name, time, tuple(self.rows.conditions(row).items()), prepared
                found[key].append((self._spin(row), self._point(row)))
            except InputError as fault:
                raise InputError(f"row {row.number}: {fault}") from fault
        self.rows.check_units()
        spins = sorted({spin for atoms in found.values() for spin, _ in atoms})
        if self.spin is not None and len(spins) != 2:
            raise InputError(f"{self.spin.title!r} must hold two spins, not {listed(spins)}")

        def shot(name: str, time: float, conditions: Conditions, prepared: Atoms | None) -> Shot:
            own, points = zip(*found[name, time, conditions, prepared], strict=True)
            counts = tuple(sorted(map(own.count, spins), reverse=True))
            return Shot(name, time, conditions, counts, prepared, np.array(points))

        return [shot(*key) for key in found]

    def _spin(self, row: Row) -> str:
        text = "" if self.spin is None else row.at(self.spin.position).casefold()
        return f"{cell.value:g}" if (cell := parse(text)) else text

    def _point(self, row: Row) -> list[float]:
        cells = {name: self.rows.cell(row, column, name) for name, column in self.axes.items()}
        if not all(math.isfinite(cell.value) and cell.error is None for cell in cells.values()):
            raise InputError("a coordinate must be a finite number, without an error")
        return [
            cell.value * size_of(cell.unit, name, self.rows.lab) for name, cell in cells.items()
        ]

    def _blur(self, name: str) -> float:
        units = {unit for role in self.axes for unit in self.rows.units.get(role, ())}
        if None in units and len(units) > 1:
            raise InputError("some coordinates have a unit, and others have none")
        if self.resolution and len(units) > 1:
            raise InputError("a resolution needs all coordinates in one unit")
        return self.resolution and self.resolution * size_of(units.pop(), name, self.rows.lab)

    def _groups(self, shots: list[Shot]) -> dict[tuple[Atoms, float, Conditions], list[Shot]]:
        groups, reasons = collections.defaultdict(list), collections.defaultdict(list)
        for shot in shots:
            if (atoms := _atoms(shot)) is None:
                reasons["their atoms are not those prepared, or are too few or too many"].append(
                    shot
                )
            else:
                groups[atoms, shot.time, shot.conditions].append(shot)
        totals = collections.Counter((len(s.points), s.time, s.conditions) for s in shots)
        for (atoms, *setting), group in list(groups.items()):
            more = totals[sum(atoms) + 1, *setting]
            if group[0].prepared is None and 2 * len(group) < more:
                reason = "they seem to have lost an atom; if not, add a column atoms"
            elif len(group) < FEWEST_SHOTS:
                reason = f"their atom number and time have fewer than {FEWEST_SHOTS} shots"
            else:
                continue
            reasons[reason] += groups.pop((atoms, *setting))
        notes = [
            f"{len(each):,} shots are left out ({listed([s.name for s in each])}), since {reason}"
            for reason, each in reasons.items()
        ]
        if not groups:
            raise InputError("; ".join(notes) or "there are no rows below the header")
        self.rows.doubts += notes
        self.used = sum(map(len, groups.values()))
        self.left_out = len(shots) - self.used
        return groups


def _atoms(shot: Shot) -> Atoms | None:
    if shot.prepared is not None:
        is_whole = shot.counts in ((sum(shot.prepared),), tuple(sorted(shot.prepared)[::-1]))
        return shot.prepared if is_whole else None
    try:
        return parse_atoms("+".join(map(str, shot.counts)))
    except InputError:
        return None


def _words(column: Column) -> str:
    return " ".join(column.unknown) if column.role is None else ""


def _named(columns: list[Column], form: re.Pattern) -> Column | None:
    found = [column for column in columns if form.fullmatch(_words(column))]
    if len(found) > 1:
        raise InputError(f"both {found[0].title!r} and {found[1].title!r} name the same thing")
    return found[0] if found else None


def _as_width(column: Column) -> Column:
    """A coordinate has the unit of its width, and so is read as one."""
    if not (match := _COORDINATE.fullmatch(_words(column))):
        return column
    name = "momentum_" * bool(match[1]) + f"width_{match[2]}"
    return dataclasses.replace(column, name=name, unknown=tuple(filter(None, [match[3]])))


def _quantities(roles: set[str | None], wanted: Sequence[str] | None) -> list[str]:
    if "time" not in roles:
        raise InputError("single shots need a column time")
    held = ["aspect_ratio"] * ({"width_x", "width_y"} <= roles)
    held += [name for name in ALL_WIDTHS if name in roles]
    chosen = list(dict.fromkeys(wanted or (held[:1] if "aspect_ratio" in held else held)))
    if missing := [name for name in chosen if name not in held]:
        raise InputError(f"these shots give {', '.join(held)}, but no {missing[0]}")
    if {"aspect_ratio", "width_x", "width_y"} <= set(chosen):
        raise InputError("the ratio follows from the two widths: fit only two of the three")
    return chosen

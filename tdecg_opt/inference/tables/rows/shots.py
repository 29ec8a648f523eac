"""A table of single shots, which has a row for each atom."""

import collections
import dataclasses
import functools
import hashlib
import itertools
import math
import re
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import scipy.special

from ....errors import InputError
from ....model import Lab, System
from ....model.units import size_of
from ....observables import MeasuredShots
from ....runs import Space
from ...camera import Camera
from ...data.imaged import DETECTED, PAIRS, TILT, Imaged
from ...data.rows import ALL_WIDTHS, TABLE_QUANTITIES, Conditions, Measured, Resampled, measured
from ...data.statistics import Cloud, angle_of, measured_from, statistics_of
from ..frames.cells import Row
from ..frames.layout import Frame
from ..frames.numbers import parse
from ..meanings.columns import Meanings, distinct_values
from ..meanings.conditions import conditions_of, units_of
from ..meanings.remarks import stated_atoms, with_remarks
from ..meanings.times import NO_TIME, time_column
from ..meanings.titles import Column, naming, only_one, rivals
from .measured import RowReader, listed
from .shot_groups import Shot, grouped, positions

_NUMBERED = "s? ?(?:id|no|nr|num|index|name)?"
_SHOT = re.compile(f"(?:shot|image|frame|cycle|realis?z?ation|repetition){_NUMBERED}")
_RUN = re.compile(f"(?:run|sequence|seq|series|scan|batch|day|date|file|folder){_NUMBERED}")
_SPIN = re.compile(r"spin(?: state)?|state")
_COORDINATE = re.compile(r"(?:(p|k|momentum)|pos|position)? ?([xyz])(?: pos| position)?(?: (.+))?")


STATISTICS: tuple[str, ...] = "ratio", "widths", "pairs", TILT
UNCUT = 6  # widths in position, beyond which a field of view cuts nothing off
UNLIKELY_TILT = 1e-5


class Wishes(NamedTuple):
    """The arguments of `read_measurements` that say what to take from a table."""

    quantities: Sequence[str] | None
    camera: Camera
    statistics: Sequence[str] | None

    @property
    def counts_missed(self) -> bool:
        """Whether shots that miss atoms count too."""
        return self.camera.detection is not None or self.camera.field_of_view is not None

    @property
    def is_imaged(self) -> bool:
        """Whether the rows keep their blur, and leave it to a fit."""
        return self.statistics is not None or self.counts_missed


class _Atom(NamedTuple):
    place: int  # among the rows that are read
    spin: str
    point: list[float]
    text: str


def holds_shots(frame: Frame) -> bool:
    """Whether it names shots and coordinates, and no quantity that is made from them."""
    words = [_words(column) for column in frame.columns]
    is_raw = frame.roles.isdisjoint(TABLE_QUANTITIES)
    return is_raw and any(map(_SHOT.fullmatch, words)) and any(map(_COORDINATE.fullmatch, words))


class ShotReader:
    """Groups shots by atom number, time and conditions."""

    def __init__(
        self,
        frame: Frame,
        wishes: Wishes,
        varying: Collection[str],
        lab: Lab | None,
        doubts: list[str],
    ) -> None:
        columns = with_remarks(frame._replace(columns=list(map(_as_width, frame.columns))))
        self.shot, self.spin = (_named(columns, form) for form in (_SHOT, _SPIN))
        self.quantities = _quantities({column.role for column in columns}, wishes)
        if PAIRS in self.quantities and self.spin is None:
            raise InputError("the pairs are those of opposite spins, so they need a column spin")
        needed = [name.replace("aspect_ratio", "width_x") for name in self.quantities]
        needed = [name for name in needed if name in ALL_WIDTHS]
        roles = [c.role for c in columns if c.role in ALL_WIDTHS]
        spaces = {name.startswith("momentum") for name in needed or roles[:1]}
        # The other direction of the plane shows a tilt. The pairs need all directions.
        needed += [
            name
            for name in roles
            if name.startswith("momentum") in spaces
            and (name[-1] != "z" or PAIRS in self.quantities)
        ]
        if len(spaces) > 1 and (wishes.is_imaged or wishes.camera != Camera()):
            raise InputError("a camera sees either positions or momenta: name the widths of one")
        self.space: Space = "momentum" if spaces == {True} else "position"
        self.axes = {
            name: only_one([column for column in columns if column.role == name], name)
            for name in ALL_WIDTHS
            if name in needed
        }
        self.runs = [column for column in columns if _RUN.fullmatch(_words(column))]
        atoms, units = ([c for c in columns if c.role == role] for role in ("atoms", "unit"))
        if (time := time_column(columns, frame)) is None:
            raise InputError(f"single shots need a time: {NO_TIME}")
        atoms = [only_one(atoms, "atoms")] if atoms else []
        conditions = conditions_of(frame, varying)
        known = [self.spin, *(each.column for each in conditions)]
        used = [*known, self.shot, time, *self.runs, *atoms, *units, *self.axes.values()]
        unused = [column for column in columns if column.title and column not in used]
        meanings = Meanings(atoms, stated_atoms(frame), time, [], units, unused, conditions)
        if wishes.counts_missed and not (atoms or meanings.stated_atoms):
            raise InputError(
                "missed atoms can be counted only beside a column of the atoms prepared"
            )
        self.rows, self.wishes = RowReader(frame, meanings, lab, doubts), wishes
        self.used = self.left_out = 0
        is_ratio = self.quantities[:1] == ["aspect_ratio"] and PAIRS not in self.quantities
        self.rows.fitted = [] if is_ratio else [*self.axes]
        for column in columns:
            if column.is_condition and column not in known and distinct_values(column, frame)[1:]:
                raise InputError(
                    f"the column {column.title!r} varies and is not understood, and shots under "
                    "different conditions make no common width: split the table. If it changes "
                    f"nothing, give {naming('ignore', column.title)}"
                )

    def measurements(self) -> list[Measured]:
        groups = list(self._clouds())
        rows = [row for group in groups for row in self._rows(*group)]
        if any(row.quantity == TILT for row in rows):
            return rows
        if len(self.axes) > 1:
            _check_tilt([cloud for *_, cloud in groups], self.camera)
        if TILT in self.quantities:
            self.rows.doubts.append("the clouds are too round to show a tilt, so none is fitted")
        return rows

    def images(self) -> list[MeasuredShots]:
        """The shots with the camera's magnification and rotation taken out."""
        found = []
        for (atoms, time, conditions), _, cloud in self._clouds():
            kinds, counts = np.unique(cloud.spins, return_counts=True)
            is_up = [kind in ("up", "↑") for kind in kinds]
            up = kinds[
                np.argmax(
                    is_up if any(is_up) and atoms[0] == atoms[1] else counts * (atoms[0] - atoms[1])
                )
            ]
            camera, system = self.camera, System(atoms, len(self.axes))
            points = camera.turned(cloud.points, -1) / camera.magnification
            spins = None if self.spin is None else (cloud.spins != up).astype(int)
            own = {
                "system": system,
                "space": self.space,
                "time": time,
                "conditions": dict(conditions),
            }
            blur = camera.blur / camera.magnification
            found.append(
                MeasuredShots(points=points, owners=cloud.owners, spins=spins, blur=blur, **own)
            )
        return found

    @functools.cached_property
    def camera(self) -> Camera:
        """It is known once the shots are read."""
        return self.wishes.camera.for_shots(self.space, self._unit(), self.rows.lab)

    def _clouds(self) -> Iterator[tuple[tuple, list[Shot], Cloud]]:
        every = self._shots()
        groups = grouped(every, self.rows.doubts, self.wishes.counts_missed)
        self.used = sum(map(len, groups.values()))
        self.left_out = len(every) - self.used
        for key, shots in sorted(groups.items()):
            coordinates = dict(zip(self.axes, positions(shots, self.rows.doubts).T, strict=True))
            spins = np.array([spin for shot in shots for spin in shot.spins])
            cloud = Cloud(coordinates, spins, np.array([len(x.spins) for x in shots]), sum(key[0]))
            yield key, shots, cloud.within(self.camera.radius)

    def _rows(self, key: tuple, shots: list[Shot], cloud: Cloud) -> list[Measured]:
        (atoms, time, given), wishes, camera = key, self.wishes, self.camera
        conditions = Conditions(dict(given), units_of(self.rows.meanings.conditions, self.rows.lab))
        uncut = np.inf if cloud.is_momentum else UNCUT * cloud.points.std(axis=0).max()
        if (is_cut := bool(camera.radius < uncut)) and len(self.axes) != 2:
            raise InputError("a field of view that cuts the cloud needs shots in x and y")
        statistics = statistics_of(cloud, self.quantities, camera, wishes.is_imaged, is_cut)
        widest = max([0, *(each.distance for each in statistics)])
        if PAIRS in self.quantities and not widest:
            scarce = f"{len(shots)} shots of {atoms[0]}+{atoms[1]} atoms hold too few close pairs"
            if all(each.quantity in (DETECTED, TILT) for each in statistics):
                raise InputError(scarce)
            self.rows.doubts.append(f"{scarce}, so those are not used")
        values, errors, changes = measured_from(cloud, statistics)
        lines = (self.rows.frame.rows[shot.first_row].cells for shot in shots)
        name, rows = hashlib.sha256(repr(list(lines)).encode()).hexdigest(), []
        for each, value, error, own in zip(statistics, values, errors, changes, strict=True):
            numbers = atoms, time, each.quantity, float(value), float(error)
            seen = camera, len(self.axes), each.distance, widest, self.space, is_cut
            row = (
                Imaged(*numbers, *seen, conditions=conditions)
                if wishes.is_imaged
                else measured(*numbers, conditions)
            )
            rows.append(dataclasses.replace(row, resampled=Resampled(name, own)))
        return rows

    def description(self) -> str:
        assert self.rows.meanings.time is not None
        resolution = self.camera.resolution
        blur = f"a resolution of {resolution:g} is taken out"
        blur = "the predictions are blurred by the resolution" if self.wishes.is_imaged else blur
        sources = {"time": self.rows.meanings.time, **self.axes}
        parts = [
            f"{self.used:,} single shots, and {self.left_out:,} left out",
            *(self.rows.source(role, column) for role, column in sources.items()),
            *map(str, self.rows.meanings.conditions),
            "the centre is the mean of all shots of one atom number and time",
            *([blur] if resolution else []),
            *(["shots that miss atoms count too"] if self.wishes.counts_missed else []),
            "errors from resampling whole shots",
        ]
        if unused := [repr(column.title) for column in self.rows.meanings.unused]:
            parts.append(f"not read: {listed(unused)}")
        return "; ".join(parts)

    def _shots(self) -> list[Shot]:
        """The numbering may start anew for each run, time, condition or prepared atom number."""
        assert self.shot is not None
        found: dict[tuple, list[_Atom]] = collections.defaultdict(list)
        for place, row in enumerate(self.rows.visible()):
            try:
                if not (name := row.at(self.shot.position)):
                    raise InputError("it names no shot")
                if (time := self.rows.time(row)) == math.inf:
                    raise InputError("a shot needs a finite time")
                is_stated = self.rows.meanings.atoms or self.rows.meanings.stated_atoms
                prepared = self.rows.atoms(row) if is_stated else None
                run = " ".join(row.at(column.position) for column in self.runs)
                key = name, run, time, tuple(self.rows.conditions(row).items()), prepared
                text = ", ".join(row.at(column.position) for column in self.axes.values())
                found[key].append(_Atom(place, self._spin(row), self._point(row), text))
            except InputError as fault:
                raise InputError(f"row {row.number}: {fault}") from fault
        self.rows.check_units()
        kinds = sorted({atom.spin for atoms in found.values() for atom in atoms})
        if self.spin is not None and len(kinds) != 2:
            raise InputError(f"{self.spin.title!r} must hold two spins, not {listed(kinds)}")

        def shot(key: tuple, atoms: list[_Atom]) -> Shot:
            _, spins, points, texts = zip(*atoms, strict=True)
            counts = tuple(sorted(map(spins.count, kinds), reverse=True))
            name, run, time, conditions, prepared = key
            return Shot(
                name,
                run,
                time,
                conditions,
                prepared,
                counts,
                spins,
                np.array(points),
                texts,
                atoms[0].place,
            )

        shots = list(itertools.starmap(shot, found.items()))
        twice = [
            shot.name
            for shot, atoms in zip(shots, found.values(), strict=True)
            if not (shot.prepared and shot.atoms) and _is_repeated(atoms, len(kinds))
        ]
        if len(twice) > 2:
            raise InputError(
                f"the shot numbers start again, as {twice[0]} does: add a column run to tell them "
                "apart. If those rows are of one shot, add a column atoms"
            )
        return shots

    def _spin(self, row: Row) -> str:
        text = "" if self.spin is None else row.at(self.spin.position).casefold()
        return f"{cell.value:g}" if (cell := parse(text)) else text

    def _point(self, row: Row) -> list[float]:
        cells = {
            name: self.rows.cell(row, c, name, is_signed=True) for name, c in self.axes.items()
        }
        if not all(math.isfinite(cell.value) and cell.error is None for cell in cells.values()):
            raise InputError("a coordinate must be a finite number, without an error")
        return [
            cell.value * size_of(cell.unit, name, self.rows.lab) for name, cell in cells.items()
        ]

    def _unit(self) -> float:
        """The size of the coordinates' unit, which the resolution shares."""
        units = {unit for role in self.axes for unit in self.rows.units.get(role, ())}
        if None in units and len(units) > 1:
            raise InputError("some coordinates have a unit, and others have none")
        if len(units) == 1:
            return size_of(units.pop(), next(iter(self.axes)), self.rows.lab)
        if units and (self.wishes.camera != Camera() or self.wishes.is_imaged):
            raise InputError("a resolution needs all coordinates in one unit")
        return 1.0


def _check_tilt(clouds: list[Cloud], camera: Camera) -> None:
    """The trap's axes are those of the cloud, so a mean of xy shows that the camera is turned."""
    each = [cloud.elongation(camera) for cloud in clouds]
    pulls = np.array([own.mean().imag / (error.imag or np.inf) for own, error in each])
    chances = 2 * scipy.special.stdtr([len(own) - 1 for own, _ in each], -np.abs(pulls))
    if scipy.special.chdtrc(2 * len(pulls), -2 * np.log(chances + 1e-300).sum()) < UNLIKELY_TILT:
        angle = camera.rotation + angle_of(each[np.abs(pulls).argmax()][0].mean())
        raise InputError(
            f"the cloud's axes are turned by about {angle:.0f}° in these shots, which would spoil "
            f"the widths: give --rotation {angle:.0f} or Camera(rotation={angle:.0f}); or fit that "
            'angle, with the statistic "tilt"'
        )


def _is_repeated(atoms: list[_Atom], spins: int) -> bool:
    """Whether its rows stand in several stretches, each of which could be a shot."""
    stretches = itertools.groupby(enumerate(atoms), lambda pair: pair[1].place - pair[0])
    kinds = [[atom.spin for _, atom in stretch] for _, stretch in stretches]
    return len(kinds) > 1 and all(len(each) > 1 and len(set(each)) == spins for each in kinds)


def _words(column: Column) -> str:
    return " ".join(column.unknown) if column.role is None else ""


def _named(columns: list[Column], form: re.Pattern) -> Column | None:
    found = [column for column in columns if form.fullmatch(_words(column))]
    found = [column for column in found if column.is_named] or found
    if len(found) > 1:
        raise rivals(found[0], found[1], "shot" if form is _SHOT else "spin")
    return found[0] if found else None


def _as_width(column: Column) -> Column:
    """A coordinate has the unit of its width, and so is read as one."""
    if column.is_other or not (match := _COORDINATE.fullmatch(_words(column))):
        return column
    name = ("momentum_" if match[1] else "") + f"width_{match[2]}"
    return dataclasses.replace(column, name=name, unknown=tuple(filter(None, [match[3]])))


def _quantities(roles: set[str | None], wishes: Wishes) -> list[str]:
    widths = [name for name in ALL_WIDTHS if name in roles]
    held = (["aspect_ratio"] if {"width_x", "width_y"} <= roles else []) + widths
    taken = dict(zip(STATISTICS, (["aspect_ratio"], widths, [PAIRS], []), strict=True))
    wanted = [
        *(wishes.quantities or ()),
        *(q for s in wishes.statistics or () for q in taken[s]),
    ]
    chosen = list(dict.fromkeys(wanted or (held[:1] if "aspect_ratio" in held else held)))
    held += [PAIRS]
    if missing := [name for name in chosen if name not in held]:
        raise InputError(f"these shots give {', '.join(held)}, but no {missing[0]}")
    if {"aspect_ratio", "width_x", "width_y"} <= set(chosen):
        raise InputError("the ratio follows from the two widths: fit only two of the three")
    if TILT in (wishes.statistics or ()):
        if len(widths) < 2:
            raise InputError("a tilt needs shots in x and y")
        chosen.append(TILT)
    return chosen + ([DETECTED] if wishes.camera.detection is not None else [])

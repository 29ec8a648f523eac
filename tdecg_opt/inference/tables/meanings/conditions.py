"""Columns that give each row its own field, interaction or trap."""

import contextlib
import math
import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from ....errors import InputError
from ....model import AXES, BOHR_RADIUS, Lab
from ....model.units import simplified
from ...data.rows import Conditions
from ..frames.layout import Frame
from ..frames.numbers import NumberReader, parse
from .titles import Column, column_of, meant_by, rivals

ADVICE = "'field (G)', 'a3D (a0)', 'ln(kF a2D)', 'binding energy (Hz)' or 'f_x (Hz)'"
# Each unit's name, and its size in the first of its kind.
_FIELDS = {"g|gauss": ("G", 1.0), "mt": ("mT", 10.0)}
_LENGTHS = {"a ?0|a ?b|bohr(?: radii)?": ("a0", 1.0)}
_FREQUENCIES = {"(?:h )?hz": ("Hz", 1.0), "(?:h )?k ?hz": ("kHz", 1e3)}
_WITH_UNIT = re.compile(r"([-+−]?[\d.,]+(?:[eE][-+]?\d+)?) ?([^\W\deE].*)")
_NONE = {"": ("", 1.0)}
_TRAP = "(?:trap ?)?(?:(?:f|nu|ν|freq|frequency|trap) ?{0}|(?:ω|omega|w) ?{0} ?/ ?2 ?(?:π|pi))"
# The model's parameter, how a title says it after `simplified`, and its units.
_FORMS = (
    ("field", "b|(?:b|magnetic) ?field|(?:magnetic )?field b", _FIELDS),
    ("field", "field", _FIELDS | {"": ("G", 1.0)}),
    ("a3d", "a ?3 ?d|a ?s?|scattering ?length", _LENGTHS),
    ("ln_kf_a", "ln ?k ?f ?a(?: ?2 ?d)?", _NONE),
    ("effective_range", "effective ?range|r ?e", _NONE),
    ("binding_energy", "(?:binding ?energy|e ?b)(?: ?/ ?h)?", _FREQUENCIES),
    *((f"omega_{axis}", _TRAP.format(axis), _FREQUENCIES) for axis in "xyz"),
    *((f"omega_{axis}", f"(?:ω|omega) ?{axis}(?: ?/ ?(?:ω|omega))?", _NONE) for axis in "xyz"),
)


class Condition(NamedTuple):
    """A column that holds one of the model's parameters, in the unit that a `Lab` gives it."""

    name: str
    column: Column
    unit: str
    size: float

    def value(self, text: str, number: NumberReader, lab: Lab | None) -> float:
        if match := _WITH_UNIT.fullmatch(text):
            return self._in_unit(match[2], text).value(match[1], number, lab)
        cell = number(self.name, text)
        if cell.error is not None or cell.unit is not None or not math.isfinite(cell.value):
            raise InputError(f"{self.column.title!r} needs a plain, finite number, not {text!r}")
        if self.unit in ("", "G", "mT"):
            return cell.value * self.size
        if lab is None:
            raise InputError(
                f"{self.column.title!r} is in laboratory units, which need one trap in Hz to set "
                "the model's units: give --trap-hz FX,FY, or lab=Lab(fx, fy)"
            )
        return cell.value * self.size / (lab.frequency_unit if self.is_trap_in_hz else 1)

    def _in_unit(self, spelling: str, text: str) -> "Condition":
        """The condition in a cell's own unit, which must not contradict the title's."""
        stem = re.sub(r"[(\[].*", "", title := meant_by(self.column.title))
        own = condition_in(column_of(f"{stem} ({spelling})", self.column.position))
        if own is None or own.name != self.name or (stem != title and own.unit != self.unit):
            raise InputError(f"the unit of {text!r} does not suit the column {self.column.title!r}")
        return own

    @property
    def is_trap_in_hz(self) -> bool:
        return self.name.startswith("omega") and bool(self.unit)

    def __str__(self) -> str:
        return f"{self.name} from {self.column.title!r}" + (f" ({self.unit})" if self.unit else "")


def conditions_in(frame: Frame) -> list[Condition]:
    """The columns that hold conditions. Their unit may stand in the title or in the cells."""
    found = []
    for column in frame.columns:
        first = next(filter(None, (row.at(column.position) for row in frame.rows)), "")
        match = _WITH_UNIT.fullmatch(first)
        own = condition_in(column) or (match and condition_in(column, match[2]))
        found += [own] if own else []
    return found


def condition_in(column: Column, unit_of_cells: str = "") -> Condition | None:
    if column.is_other:
        return None
    title = simplified(f"{column.words} {unit_of_cells}")
    for name, form, units in _FORMS:
        for spelling, (unit, size) in units.items():
            if re.fullmatch(
                f"(?:{form})(?: ?/| in)? ?(?:{spelling})(?: (?:{spelling}))?", title
            ):  # a row of units may repeat it
                return Condition(name, column, unit, size)
    return None


def varying_conditions(frames: Sequence[Frame]) -> set[str]:
    """The conditions that differ between any two rows. The rest are left to the model."""
    seen: dict[str, set] = {}
    for frame in frames:
        for name, column, _, size in conditions_in(frame):
            texts = {row.at(column.position) for row in frame.rows if not row.is_hidden} - {""}
            values = (cell.value * size if (cell := parse(text)) else text for text in texts)
            seen.setdefault(name, set()).update(values)
    return {name for name, values in seen.items() if len(values) > 1}


def lab_in(frames: Sequence[Frame], varying: Collection[str]) -> Lab | None:
    """The trap in Hz, if the table gives one for all rows. A third frequency is the tight trap."""
    hertz = {
        each.name: each.value(_first_cell(frame, each), NumberReader(), Lab(1))
        for frame in frames
        for each in conditions_in(frame)
        if each.is_trap_in_hz and each.name not in varying and _first_cell(frame, each)
    }
    if "omega_x" not in hertz or not set(varying).isdisjoint(["omega_x", "omega_y"]):
        return None
    return Lab(hertz["omega_x"], hertz.get("omega_y"))


def common_conditions(
    frames: Sequence[Frame], varying: Collection[str], lab: Lab | None
) -> Conditions:
    """The conditions that do not vary, as far as the model's units for them are known."""
    common, found = {}, []
    for frame in frames:
        for each in conditions_in(frame):
            is_needed = each.name in ("omega_x", "omega_y") and _first_cell(frame, each)
            with contextlib.suppress(*() if is_needed else (InputError,)):
                if each.name not in varying:
                    common[each.name] = each.value(_first_cell(frame, each), NumberReader(), lab)
                    found.append(each)
    for each in (each for each in found if each.is_trap_in_hz):
        assert lab is not None
        given = dict(zip(AXES, lab.frequencies, strict=False)).get(each.name[-1])
        frequency = common[each.name] * lab.frequency_unit
        if given is not None and not math.isclose(frequency, given, rel_tol=1e-3):
            raise InputError(
                f"{each.column.title!r} gives the trap {frequency:g} Hz in all rows, but "
                f"{given:g} Hz was given for it: leave out --trap-hz or the lab"
            )
    return Conditions(common, units_of(found, lab))


def _first_cell(frame: Frame, condition: Condition) -> str:
    texts = (row.at(condition.column.position) for row in frame.rows if not row.is_hidden)
    return next(filter(None, texts), "")


def units_of(conditions: Sequence[Condition], lab: Lab | None) -> dict[str, float]:
    """The size in oscillator units of each condition's unit, where a model may have another."""
    sizes = lab and {"a3d": BOHR_RADIUS / lab.length_unit, "binding_energy": 1 / lab.frequency_unit}
    return {each.name: sizes[each.name] for each in conditions if sizes and each.name in sizes}


def conditions_of(frame: Frame, names: Collection[str]) -> list[Condition]:
    """A column for each of the names."""
    found = [each for each in conditions_in(frame) if each.name in names]
    for name in sorted(names):
        columns = [each.column for each in found if each.name == name]
        if not columns:
            raise InputError(f"other tables in the file have a column {name}, but this has none")
        if columns[1:]:
            raise rivals(columns[0], columns[1], name)
    return found

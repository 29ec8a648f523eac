"""What an experiment measures."""

import collections
import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from jaxtyping import Array, ArrayLike

from ..._support.checks import plain_number, whole_number
from ...errors import InputError
from ...model import Lab, checked_atoms
from ...model.amounts import as_text, parsed
from ...model.preparation import checked_level
from ...runs import WIDTHS
from ...runs.levels import level_name
from ...runs.state import Wavefunction
from ..camera import Camera

QUANTITIES = ("aspect_ratio", *WIDTHS)  # of an expansion in the plane
ALL_WIDTHS, ENERGY = (*WIDTHS, "width_z", "momentum_width_z"), "interaction_energy"
ALL_QUANTITIES = ("aspect_ratio", *ALL_WIDTHS, ENERGY)  # of one simulation
SEPARATION, EXCITATION = "separation_energy", "excitation_energy"
ENERGIES = (ENERGY, SEPARATION, EXCITATION)
TABLE_QUANTITIES = (*ALL_QUANTITIES, SEPARATION, EXCITATION)

DEFAULTS = ("{}", "", "None", ENERGY)  # of the fields of rows, as text

MOST_SHARED_ROWS = 3000  # the covariance is a full matrix

# The atoms of each spin, and then a (name, value) for each condition: all that sets one model.
Case = tuple[Any, ...]


class Conditions(dict[str, float]):
    """Values of a model's parameters. Those from a table know the sizes of their `units`."""

    def __init__(
        self, values: Mapping[str, float], units: Mapping[str, float] | None = None
    ) -> None:
        super().__init__(values)
        self.units = dict(getattr(values, "units", {}) if units is None else units)

    def in_unit(self, unit: float | None) -> "Conditions":
        """The conditions for an interaction whose strength has this unit."""
        if unit is None or all(math.isclose(own, unit) for own in self.units.values()):
            return self
        values = {name: value * self.units.get(name, unit) / unit for name, value in self.items()}
        return Conditions(values, dict.fromkeys(self.units, unit))


class Term(NamedTuple):
    """One simulated number. Unless it is among `ALL_QUANTITIES`, it has a function or a level."""

    case: Case
    quantity: str
    time: float
    function: Callable[[Wavefunction], ArrayLike] | None = None
    level: int | str | None = None
    distance: float | None = None  # if the function is `close_pairs`, which a surface may hold


class Source(NamedTuple):
    """The table that a row was read from.

    Attributes:
        reading: which columns were read, in which units, and with what kind of error.
        doubts: the warnings that reading it gave.
        common: the conditions that it gives alike for all rows.
        lab: the one that turned its units into the oscillator's.
        lacks_time: whether it does not say when its rows were measured, so that no fit takes them.
        has_bare_times: whether its times have no unit, which will do only without a lab.
    """

    reading: str
    doubts: tuple[str, ...]
    common: Conditions
    lab: Lab | None
    lacks_time: bool = False
    has_bare_times: bool = False


class Resampled(NamedTuple):
    """How a statistic changes when its shots are resampled.

    Attributes:
        shots: a name for the shots. Rows with the same one are correlated.
        changes: one for each resampling, scaled so that the product of two is their correlation.
    """

    shots: str
    changes: np.ndarray


class _Numbers:
    """What each kind of row has, as fields or as properties."""

    if TYPE_CHECKING:
        atoms: Any
        time: Any
        quantity: Any
        value: Any
        error: Any
    level: int | str | None = None  # of an excitation energy


@dataclasses.dataclass(frozen=True, repr=False, kw_only=True)
class Measured(_Numbers):
    """A row of a fit. A kind that is no single simulated number says how it is made from some.

    A row knows all about itself, so a list of rows may be sorted, filtered and joined.
    """

    conditions: Mapping[str, float] = dataclasses.field(default_factory=dict, hash=False)
    source: Source | None = dataclasses.field(default=None, compare=False, repr=False)
    resampled: Resampled | None = dataclasses.field(default=None, compare=False, repr=False)

    @property
    def is_plain(self) -> bool:
        """Whether it is its one term."""
        return True

    def terms(self, time: float) -> list[Term]:
        """The simulated numbers from which it would follow at this time."""
        return [Term(case_of(self.atoms, self.conditions), self.quantity, time)]

    def combined(self, values: np.ndarray | Array, camera: Camera | None) -> Any:
        """The row's prediction, from the values of its `terms`."""
        return values[0]

    def __post_init__(self) -> None:
        _check(self)

    def __repr__(self) -> str:
        """The row as it would be typed, without the fields that have their default."""
        fields = sorted(
            (f for f in dataclasses.fields(self) if f.repr), key=lambda f: f.kw_only is True
        )
        values = ((field.name, getattr(self, field.name)) for field in fields)
        given = (item for item in values if str(item[1]) not in DEFAULTS)
        return f"{type(self).__name__}({', '.join(f'{name}={value!r}' for name, value in given)})"


@dataclasses.dataclass(frozen=True, repr=False)
class Measurement(Measured):
    """One aspect ratio δr_x/δr_y with its standard error.

    `time` is in 1/ω, or like "50us" if the fit's model has a `Lab`; and inf for the long-time
    limit. Like the other kinds, it may carry `conditions`: the values that some of the model's
    parameters had for it alone.

    >>> Measurement((3, 3), 5.0, 0.91, 0.02, conditions={"field": 750}).conditions
    {'field': 750.0}
    """

    atoms: tuple[int, int]
    time: float | str
    aspect_ratio: float
    error: float

    @property
    def quantity(self) -> str:
        return "aspect_ratio"

    @property
    def value(self) -> float:
        return self.aspect_ratio


@dataclasses.dataclass(frozen=True, repr=False)
class MeasuredWidth(Measured):
    """One width with its standard error, in oscillator units.

    `quantity` is "width_x" or "momentum_width_x", or the same for y or z.
    """

    atoms: tuple[int, int]
    time: float | str
    quantity: str
    value: float
    error: float

    def __post_init__(self) -> None:
        if self.quantity not in ALL_WIDTHS:
            known = ", ".join(ALL_WIDTHS)
            raise InputError(f"quantity must be one of {known}, not {self.quantity!r}")
        _check(self)


@dataclasses.dataclass(frozen=True, repr=False)
class MeasuredEnergy(Measured):
    """An energy in the trap with its standard error, in ħω.

    The "interaction_energy" is the energy less that without interaction. The "separation_energy" is
    that, less the same with one atom fewer of the more numerous spin. One spin alone has none.
    The "excitation_energy" is that of a `level` in the model's `spectrum`: its number there, or
    one of its `names`, such as "monopole 1".
    """

    atoms: tuple[int, int]
    value: float
    error: float
    quantity: str = ENERGY

    level: int | str | None = dataclasses.field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if self.quantity not in ENERGIES:
            raise InputError(f"quantity must be {' or '.join(ENERGIES)}, not {self.quantity!r}")
        if self.quantity == EXCITATION:
            if self.level is None:
                raise InputError(f"an {EXCITATION} needs its level, as `spectrum` counts them")
            if isinstance(self.level, str) and not self.level.strip().isdigit():
                level = level_name(self.level)
            else:
                level = checked_level(whole_number("an excited level", self.level, 1), False)
            object.__setattr__(self, "level", level)
        elif self.level is not None:
            raise InputError(f"a level belongs to an {EXCITATION}, not to the {self.quantity}")
        _check(self)

    @property
    def time(self) -> float:
        return 0.0

    @property
    def is_plain(self) -> bool:
        return self.quantity != SEPARATION or max(self.atoms) == 1

    def terms(self, time: float) -> list[Term]:
        if self.level:
            case = case_of(self.atoms, self.conditions)
            return [Term(case, f"{EXCITATION}({self.level})", 0.0, level=self.level)]
        up, down = self.atoms
        fewer = (up - 1, down) if up > down else (up, down - 1)
        each = [self.atoms] if self.is_plain else [self.atoms, fewer]
        return [Term(case_of(atoms, self.conditions), ENERGY, 0.0) for atoms in each]

    def combined(self, values: np.ndarray | Array, camera: Camera | None) -> Any:
        return values[0] - values[1:].sum()


@dataclasses.dataclass(frozen=True, repr=False)
class MeasuredValue(Measured):
    """A measurement of any function of the state at one time, with its standard error.

    The function takes a state and returns one number. A fit calls it on full simulations, and
    takes its slope by differences, so it need not be written in JAX. If it samples, fix its seed.

    Args:
        name: for reports; by default the function's.

    >>> import tdecg_opt as td
    >>> def paired(state):
    ...     return td.close_pairs(state, 1.0)
    >>> MeasuredValue((1, 1), 2.0, paired, 0.26, 0.01).quantity
    'paired'
    """

    atoms: tuple[int, int]
    time: float | str
    function: Callable[[Wavefunction], ArrayLike] | None  # None once it has been through a file
    value: float
    error: float
    name: str = ""

    def __post_init__(self) -> None:
        if not (callable(self.function) or (self.function is None and self.name)):
            raise InputError(f"function must take a state, but it is {self.function!r}")
        if self.quantity in (*ALL_QUANTITIES, SEPARATION):
            raise InputError(f"{self.quantity} is a quantity of its own: give another name")
        _check(self)

    @property
    def quantity(self) -> str:
        return self.name or getattr(self.function, "__name__", "value").strip("<>")

    def terms(self, time: float) -> list[Term]:
        return [Term(case_of(self.atoms, self.conditions), self.quantity, time, self.function)]


class Measurements(list[Measured]):
    """A list of rows, which says where they came from. A fit repeats that in its report."""

    @property
    def sources(self) -> list[Source]:
        """The tables that its rows were read from, each once."""
        return list({id(row.source): row.source for row in self if row.source}.values())

    @property
    def reading(self) -> str:
        """Which columns were read, in which units, and with what kind of error."""
        return " | ".join(dict.fromkeys(source.reading for source in self.sources))

    @property
    def doubts(self) -> list[str]:
        """The warnings that reading the tables gave."""
        return list(dict.fromkeys(doubt for source in self.sources for doubt in source.doubts))

    @property
    def lab(self) -> Lab | None:
        """The one that turned the tables' units into the oscillator's."""
        return next((source.lab for source in self.sources if source.lab), None)

    @property
    def covariance(self) -> np.ndarray | None:
        """The covariance of statistics of the same shots, off the diagonal; or None."""
        groups = collections.defaultdict(dict)
        for index, row in enumerate(self):
            if row.resampled is not None:
                groups[row.resampled.shots][index] = row.error * row.resampled.changes
        if not (shared := [group for group in groups.values() if len(group) > 1]):
            return None
        check_shared_rows(len(self))
        covariance = np.zeros((len(self), len(self)))
        for group in shared:
            changes = np.array(list(group.values()))
            covariance[np.ix_(list(group), list(group))] = changes @ changes.T
        np.fill_diagonal(covariance, 0)
        return covariance


def check_shared_rows(rows: int) -> None:
    if rows > MOST_SHARED_ROWS:
        raise InputError(
            f"errors can be shared among {MOST_SHARED_ROWS:,} rows, not {rows:,}: average some"
        )


def case_of(atoms: tuple[int, int], conditions: Mapping[str, float] | None) -> Case:
    return (*atoms, *sorted((conditions or {}).items()))


def case_label(case: Case) -> str:
    """A case's label, such as "3+3" or "3+3, field = 750"."""
    return ", ".join(["{}+{}".format(*case[:2]), *(f"{n} = {value:g}" for n, value in case[2:])])


def measured(
    atoms: tuple[int, int],
    time: float,
    quantity: str,
    value: float,
    error: float,
    conditions: Mapping[str, float],
    level: int | str | None = None,
) -> Measured:
    if quantity == "aspect_ratio":
        return Measurement(atoms, time, value, error, conditions=conditions)
    if quantity in ENERGIES:
        level = level if quantity == EXCITATION else None
        return MeasuredEnergy(atoms, value, error, quantity, conditions=conditions, level=level)
    return MeasuredWidth(atoms, time, quantity, value, error, conditions=conditions)


def row_of(quantity: str, held: Sequence[str] = ALL_QUANTITIES, others: Sequence[str] = ()) -> int:
    """Where a quantity stands in arrays that hold them all, and after them any `others`."""
    if quantity not in held:
        raise InputError(f"quantity must be one of {', '.join(held)}, not {quantity!r}")
    return [*ALL_QUANTITIES, *others].index(quantity)


def _check(point: Measured) -> None:
    """Check a row, and turn texts and quantities into what its fields hold."""
    try:
        conditions = {str(name): plain_number(name, x) for name, x in point.conditions.items()}
    except (AttributeError, InputError) as error:
        raise InputError(
            f'conditions are like {{"field": 750}}, not {point.conditions!r}'
        ) from error
    if not all(map(math.isfinite, conditions.values())):
        raise InputError(f"conditions must be finite, not {conditions}")
    fields: dict[str, Any] = {
        "conditions": Conditions(conditions, getattr(point.conditions, "units", {})),
        "atoms": checked_atoms(point.atoms),
    }
    for name in vars(point).keys() & {"aspect_ratio", "value", "error"}:
        fields[name] = plain_number(name, getattr(point, name))
    given = as_text(point.time, "time")
    time, unit = (
        parsed(given, "time") if isinstance(given, str) else (plain_number("time", given), None)
    )
    fields |= {"time": given if unit else time} if "time" in vars(point) else {}
    vars(point).update(fields)
    if not time >= 0:
        raise InputError(f"time must not be negative, but is {time:g}")
    if time == math.inf and point.quantity != "aspect_ratio":
        raise InputError(f"{point.quantity} needs a time: only the ratio has a long-time limit")
    for name, number in ((point.quantity, point.value), ("error", point.error)):
        is_positive = name in ("error", "aspect_ratio", EXCITATION, *ALL_WIDTHS)
        if not (0 if is_positive else -math.inf) < number < math.inf:
            raise InputError(
                f"{name} must be {'positive and ' if is_positive else ''}finite, not {number:g}"
            )

"""What an experiment measures."""

import dataclasses
import functools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ...errors import InputError
from ...runs import WIDTHS

QUANTITIES = ("aspect_ratio", *WIDTHS)  # of an expansion in the plane
ALL_WIDTHS, ENERGY = (*WIDTHS, "width_z", "momentum_width_z"), "interaction_energy"
ALL_QUANTITIES = ("aspect_ratio", *ALL_WIDTHS, ENERGY)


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
        """For an interaction whose strength has this unit."""
        if unit is None or all(math.isclose(own, unit) for own in self.units.values()):
            return self
        values = {name: value * self.units.get(name, unit) / unit for name, value in self.items()}
        return Conditions(values, dict.fromkeys(self.units, unit))


class _Point:
    """Shows its conditions only if it has any."""

    def __repr__(self) -> str:
        shown = (f"{name}={value!r}" for name, value in vars(self).items() if str(value) != "{}")
        return f"{type(self).__name__}({', '.join(shown)})"


@dataclasses.dataclass(frozen=True, repr=False)
class Measurement(_Point):
    """One aspect ratio δr_x/δr_y with its standard error.

    `time` is in 1/ω, and inf for the long-time limit. Like the other kinds, it may carry
    `conditions`: the values that some of the model's parameters had for it alone.

    >>> Measurement((3, 3), 5.0, 0.91, 0.02, conditions={"field": 750}).conditions
    {'field': 750.0}
    """

    atoms: tuple[int, int]
    time: float
    aspect_ratio: float
    error: float
    conditions: Mapping[str, float] = dataclasses.field(
        default_factory=dict, kw_only=True, hash=False
    )

    def __post_init__(self) -> None:
        _check(self)

    @property
    def quantity(self) -> str:
        return "aspect_ratio"

    @property
    def value(self) -> float:
        return self.aspect_ratio


@dataclasses.dataclass(frozen=True, repr=False)
class MeasuredWidth(_Point):
    """One width with its standard error, in oscillator units.

    `quantity` is "width_x" or "momentum_width_x", or the same for y or z.
    """

    atoms: tuple[int, int]
    time: float
    quantity: str
    value: float
    error: float
    conditions: Mapping[str, float] = dataclasses.field(
        default_factory=dict, kw_only=True, hash=False
    )

    def __post_init__(self) -> None:
        if self.quantity not in ALL_WIDTHS:
            known = ", ".join(ALL_WIDTHS)
            raise InputError(f"quantity must be one of {known}, not {self.quantity!r}")
        if self.time == math.inf:
            raise InputError(f"{self.quantity} needs a time: only the ratio has a long-time limit")
        _check(self)


@dataclasses.dataclass(frozen=True, repr=False)
class MeasuredEnergy(_Point):
    """The ground state's energy less that without interaction, with its standard error; in ħω."""

    atoms: tuple[int, int]
    value: float
    error: float
    conditions: Mapping[str, float] = dataclasses.field(
        default_factory=dict, kw_only=True, hash=False
    )

    def __post_init__(self) -> None:
        _check(self)

    @property
    def quantity(self) -> str:
        return ENERGY

    @property
    def time(self) -> float:
        return 0.0


Measured = Measurement | MeasuredWidth | MeasuredEnergy


class Measurements(list[Measured]):
    """A list that knows where it came from. A fit repeats that in its report.

    Attributes:
        reading: which columns were read, in which units, and with what kind of error.
        doubts: the warnings that reading the table gave.
        covariance: what a fit adds to the squared errors, or None. Widths from the same shots have
            one, whose diagonal is zero.
        common: the conditions that the table gives alike for all rows. The model sets those, and a
            fit warns if it has other values.
    """

    def __init__(
        self,
        points: Iterable[Measured] = (),
        reading: str = "",
        doubts: Sequence[str] = (),
        covariance: np.ndarray | None = None,
        common: Mapping[str, float] | None = None,
    ) -> None:
        super().__init__(points)
        self.common = Conditions(common or {})
        self.reading, self.doubts, self.covariance = reading, list(doubts), covariance

    @property
    def notes(self) -> tuple[str, ...]:
        """The reading, and then the doubts."""
        return self.reading, *self.doubts


class Points(tuple[Measured, ...]):
    """Measurements, also as arrays, so that a long table costs a fit no loop over its rows.

    Attributes:
        covariance: of the errors that rows share.
        factors: the covariance of the factors that multiply the rows' true values. Times the
            `scaled` values on both sides, it is a part of the `covariance`.
    """

    covariance: np.ndarray | None
    factors: np.ndarray | None
    scaled: np.ndarray | None

    def __new__(
        cls,
        points: Iterable[Measured],
        covariance: np.ndarray | None = None,
        factors: np.ndarray | None = None,
        scaled: np.ndarray | None = None,
    ) -> "Points":
        made = super().__new__(cls, points)
        made.covariance, made.factors, made.scaled = covariance, factors, scaled
        return made

    def around(self, predicted: np.ndarray) -> "Points":
        """With factors that scale the prediction. On the measured values they would bias a fit."""
        if self.factors is None:
            return self
        before = self.values if self.scaled is None else self.scaled
        change = self.factors * (np.outer(predicted, predicted) - np.outer(before, before))
        return Points(self, self.covariance + change, self.factors, predicted)

    @property
    def best_factors(self) -> np.ndarray:
        """For each row, the factor that brings the `scaled` values nearest to the measured."""
        if self.factors is None or self.scaled is None:
            return np.ones(len(self))
        weighted = self._whitening @ self.pulls(self.values - self.scaled) / self.errors
        return 1 + self.factors @ (self.scaled * weighted)

    @property
    def shared_errors(self) -> np.ndarray:
        """For each row, the standard error that it has in common with others."""
        if self.covariance is None:
            return np.zeros(len(self))
        return np.sqrt(np.maximum(self.covariance.diagonal(), 0))

    @functools.cached_property
    def times(self) -> np.ndarray:
        return np.array([point.time for point in self])

    @functools.cached_property
    def values(self) -> np.ndarray:
        return np.array([point.value for point in self])

    @functools.cached_property
    def errors(self) -> np.ndarray:
        return np.array([point.error for point in self])

    def pulls(self, changes: Any) -> Any:
        """Changes of the values, along the first axis, as independent numbers of variance 1."""
        scaled = (changes.T / self.errors).T
        return scaled if self.covariance is None else self._whitening @ scaled

    @functools.cached_property
    def _whitening(self) -> np.ndarray:
        """The symmetric one, which keeps each pull nearest to its own row."""
        assert self.covariance is not None
        scaled = np.eye(len(self)) + self.covariance / np.outer(self.errors, self.errors)
        variances, axes = np.linalg.eigh(scaled)
        if not variances[0] > 1e-12 * variances[-1]:
            raise InputError("the covariance, with the rows' own errors, is not positive definite")
        return axes / np.sqrt(variances) @ axes.T

    @functools.cached_property
    def series(self) -> dict[tuple[Case, str], np.ndarray]:
        """The rows of each case and quantity."""
        rows: dict[tuple[Case, str], list[int]] = {}
        for row, point in enumerate(self):
            key = case_of(point.atoms, point.conditions), point.quantity
            rows.setdefault(key, []).append(row)
        return {key: np.array(rows[key]) for key in sorted(rows)}

    @functools.cached_property
    def cases(self) -> list[Case]:
        return sorted({case for case, _ in self.series})

    @property
    def atom_numbers(self) -> list[tuple[int, int]]:
        return sorted({case[:2] for case in self.cases})

    @functools.cached_property
    def conditions(self) -> list[str]:
        """The names of those that any row carries."""
        return sorted({name for case in self.cases for name, _ in case[2:]})

    @functools.cached_property
    def condition_sets(self) -> dict[Case, int]:
        """Each set of conditions, with its place among them."""
        return {each: k for k, each in enumerate(sorted({case[2:] for case in self.cases}))}

    @functools.cached_property
    def quantities(self) -> list[str]:
        return [name for name in ALL_QUANTITIES if any(name in key for key in self.series)]


def case_of(atoms: tuple[int, int], conditions: Mapping[str, float] | None) -> Case:
    return (*atoms, *sorted((conditions or {}).items()))


def case_label(case: Case) -> str:
    """As in "3+3" or "3+3, field = 750"."""
    return ", ".join(["{}+{}".format(*case[:2]), *(f"{n} = {value:g}" for n, value in case[2:])])


def measured(
    atoms: tuple[int, int],
    time: float,
    quantity: str,
    value: float,
    error: float,
    conditions: Mapping[str, float],
) -> Measured:
    if quantity == "aspect_ratio":
        return Measurement(atoms, time, value, error, conditions=conditions)
    if quantity == ENERGY:
        return MeasuredEnergy(atoms, value, error, conditions=conditions)
    return MeasuredWidth(atoms, time, quantity, value, error, conditions=conditions)


def row_of(quantity: str, held: Sequence[str] = ALL_QUANTITIES) -> int:
    """Where a quantity stands in arrays that hold them all."""
    if quantity not in held:
        raise InputError(f"quantity must be one of {', '.join(held)}, not {quantity!r}")
    return ALL_QUANTITIES.index(quantity)


def _check(point: Measured) -> None:
    try:
        conditions = {str(name): float(value) for name, value in point.conditions.items()}
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(
            f'conditions are like {{"field": 750}}, not {point.conditions!r}'
        ) from error
    if not all(map(math.isfinite, conditions.values())):
        raise InputError(f"conditions must be finite, not {conditions}")
    units = getattr(point.conditions, "units", {})
    object.__setattr__(point, "conditions", Conditions(conditions, units))
    if not point.time >= 0:
        raise InputError(f"time must not be negative, but is {point.time:g}")
    for name, number in ((point.quantity, point.value), ("error", point.error)):
        if not (-math.inf if name == ENERGY else 0) < number < math.inf:
            raise InputError(
                f"{name} must be {'positive and ' * (name != ENERGY)}finite, not {number:g}"
            )

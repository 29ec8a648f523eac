"""What a fit is asked: the measurements, the priors, and their residuals."""

import collections
import dataclasses
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import ArrayLike

from ...errors import ConvergenceError
from ...model import Model
from ...model.imaging import LIMITS
from ...runs import long_time
from ..data.dataset import NUDGE, Points, Terms
from ..data.rows import Case, row_of
from ..parameters import natural_scales, values_of, with_values
from ..sensitivities.from_simulations import Simulator
from ..sensitivities.jacobians import Sensitivity
from ..surfaces.surface import Surface
from .least_squares import Linear

CURVE_POINTS = 24
NAN = "a run or a level was not trusted, as the warnings say. Take a finer method"
_VALUES, _SLOPES = operator.attrgetter("values"), operator.attrgetter("slopes")

Atoms = tuple[int, int]
Sensitivities = dict[Case, Sensitivity]


class Problem(NamedTuple):
    """What a fit is asked. A function that takes `terms` is about those, or else the measured.

    Attributes:
        allowance: the simulation's shifts that χ² allows for, a column each, as `pulls`. With them
            the rows are weighed by their own errors and the simulation's together.
    """

    model: Model
    names: tuple[str, ...]
    measurements: Points
    bounds: np.ndarray  # the lowest values, and the highest
    priors: np.ndarray  # the means, and the widths; inf for no prior
    allowance: np.ndarray | None = None

    @property
    def simulated_names(self) -> tuple[str, ...]:
        """The free parameters without those of the imaging, which need no runs."""
        return tuple(name for name in self.names if not (self.model.imaging and name in LIMITS))

    def models(self, values: ArrayLike) -> dict[Case, Model]:
        """With these values of the free parameters, and each case's atoms and conditions."""
        model = with_values(self.model, self.names, values)
        each = {atoms: model.with_atoms(atoms) for atoms in self.measurements.atom_numbers}
        return {case: model_for(each[case[:2]], case) for case in self.measurements.cases}

    def needs(self, values: np.ndarray) -> list[tuple[Model, np.ndarray]]:
        """The model and the measured times of each case."""
        terms, rows = self.measurements.terms, collections.defaultdict(list)
        for (case, _), own in terms.series.items():
            rows[case].append(own)
        return [
            (model, np.unique(terms.times[np.concatenate(rows[case])]))
            for case, model in self.models(values).items()
        ]

    def at(self, values: np.ndarray) -> "Problem":
        return self._replace(model=with_values(self.model, self.names, values))

    def limits(self, surface: Surface | None) -> np.ndarray:
        """The bounds, narrowed to where each parameter alone can go on the surface."""
        if surface is None:
            return self.bounds
        models = list(self.models(values_of(self.model, self.names)).values())
        return np.clip(self.bounds, *surface.limits(models, self.names))

    def linearise(self, source: Surface | Simulator, values: np.ndarray) -> Linear:
        needs = zip(self.measurements.cases, self.needs(values), strict=True)
        return self.linear(values, {case: self._sensitivity(source, *need) for case, need in needs})

    def allowing_for(self, found: Sensitivities) -> "Problem":
        """With the shifts of these predictions as its `allowance`."""
        moves = np.hstack(list(self.moves(found).values()))
        return self._replace(allowance=self.measurements.pulls(moves))

    def weighed(self, pulls: Any) -> Any:
        """(1 + S Sᵀ)^(−1/2) of them, along the first axis, where S is the `allowance`."""
        if self.allowance is None:
            return pulls
        variances, axes = np.linalg.eigh(self.allowance.T @ self.allowance)
        roots = np.sqrt(1 + np.maximum(variances, 0))
        directions = self.allowance @ axes
        return pulls - directions / (roots * (1 + roots)) @ (directions.T @ pulls)

    def linear(self, values: np.ndarray, found: Sensitivities) -> Linear:
        """From the predictions at these values."""
        means, widths = self.priors
        prior_rows, here = np.diag(1 / widths)[np.isfinite(widths)], self.at(values)
        predicted = here.predicted(found)
        points = self.measurements.around(predicted)
        residuals = self.weighed(points.pulls(predicted - points.values))
        slopes = points.best_factors[:, None] * here.slopes(found)
        jacobian = np.vstack([self.weighed(points.pulls(slopes)), prior_rows])
        if not (np.isfinite(residuals).all() and np.isfinite(jacobian).all()):
            doubts = [doubt for own in found.values() for doubt in own.doubts]
            raise ConvergenceError(
                f"the fit has no prediction for some rows: {'; '.join(doubts) or NAN}"
            )
        return Linear(values, np.append(residuals, prior_rows @ (values - means)), jacobian, found)

    def picked(
        self,
        found: Sensitivities,
        array: Callable[[Sensitivity], np.ndarray],
        terms: Terms | None = None,
    ) -> np.ndarray:
        """At each term, from an array that begins with the axes quantity and time."""
        terms = terms or self.measurements.terms
        parts = [
            _at(found[case], array(found[case]), quantity, terms.times[rows])
            for (case, quantity), rows in terms.series.items()
        ]
        return np.concatenate(parts)[np.argsort(np.concatenate(list(terms.series.values())))]

    def predicted(self, found: Sensitivities, terms: Terms | None = None) -> np.ndarray:
        terms = terms or self.measurements.terms
        return terms.combined(self.picked(found, _VALUES, terms), self.model.imaging)

    def slopes(self, found: Sensitivities, terms: Terms | None = None) -> np.ndarray:
        """A column for each free parameter."""
        terms = terms or self.measurements.terms
        values = self.picked(found, _VALUES, terms)
        slopes = terms.changes(values, self.model.imaging, self.picked(found, _SLOPES, terms))
        for name in set(self.names) - set(self.simulated_names):
            step = 100 * NUDGE * natural_scales(self.model, [name])
            sides = values_of(self.model, [name]) + np.array([step, -step])
            high, low = (
                terms.combined(values, with_values(self.model, [name], x).imaging) for x in sides
            )
            slopes[:, self.names.index(name)] = (high - low) / (2 * step)
        return slopes

    def shifts(self, found: Sensitivities) -> dict[Atoms, np.ndarray]:
        """How each atom number's shifts move the residuals: a row for each of those."""
        priors, pulls = np.isfinite(self.priors[1]).sum(), self.measurements.pulls
        return {
            a: np.pad(self.weighed(pulls(moves)), ((0, priors), (0, 0)))
            for a, moves in self.moves(found).items()
        }

    def moves(self, found: Sensitivities, terms: Terms | None = None) -> dict[Atoms, np.ndarray]:
        """How they move each prediction.

        The cases of one atom number share their shifts, since a basis errs alike in all of them.
        """
        terms, counts = terms or self.measurements.terms, collections.defaultdict(int)
        for case, each in found.items():
            counts[case[:2]] = max(counts[case[:2]], len(each.shifts))
        moves = {atoms: np.zeros((len(terms.times), count)) for atoms, count in counts.items()}
        for (case, quantity), rows in terms.series.items():
            shifts = np.moveaxis(found[case].shifts, 0, -1)
            own = _at(found[case], shifts, quantity, terms.times[rows])
            moves[case[:2]][rows, : own.shape[1]] = own
        values = self.picked(found, _VALUES, terms)
        return {a: terms.changes(values, self.model.imaging, own) for a, own in moves.items()}

    def _sensitivity(
        self, source: Surface | Simulator, model: Model, measured: np.ndarray
    ) -> Sensitivity:
        """With slopes of zero in the numbers of the imaging."""
        times, names = self._times(source, model, measured), self.simulated_names
        if model.imaging is None:
            return source.sensitivity(model, names, times)
        own = source.sensitivity(dataclasses.replace(model, imaging=None), names, times)
        columns = [[*names, name].index(name) for name in self.names]
        slopes = {
            field: np.pad(getattr(own, field), ((0, 0), (0, 0), (0, 1)))[..., columns]
            for field in ("slopes", "slope_errors")
        }
        return dataclasses.replace(own, model=model, names=self.names, **slopes)

    def _times(self, source: Surface | Simulator, model: Model, measured: np.ndarray) -> np.ndarray:
        """The measured times, among enough others to draw a curve."""
        if isinstance(source, Surface):
            first, end = source.sheet(model).span(model)
        else:
            first, end = 0.0, long_time(model) if np.isinf(measured).any() else 0.0
        measured = np.where(np.isinf(measured), end, measured)
        curve = first + (measured.max() - first) * np.linspace(0, 1, CURVE_POINTS) ** 2
        return np.union1d(measured, curve[:-1])


def model_for(model: Model, case: Case) -> Model:
    conditions = dict(case[2:])
    model = model if model.atoms == case[:2] else model.with_atoms(case[:2])
    return with_values(model, list(conditions), np.array([*conditions.values()]))


def _at(own: Sensitivity, array: np.ndarray, quantity: str, times: np.ndarray) -> np.ndarray:
    return array[row_of(quantity, own.quantities, own.others), np.searchsorted(own.times, times)]

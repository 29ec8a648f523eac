"""What a fit is asked: the measurements, the priors, and their residuals."""

import collections
import itertools
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Array, ArrayLike

from ...errors import ConvergenceError
from ...model import Model
from ...runs import long_time
from ...runs.derivatives.gradient import MOSTLY_NOISE
from ..camera import Camera
from ..data.dataset import NUDGE, Needs, Points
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
    camera: Camera | None = None  # that of single shots which have kept their blur

    @property
    def simulated_names(self) -> tuple[str, ...]:
        """The free parameters without those of the camera, which need no runs."""
        return tuple(n for n in self.names if not (self.camera and n in self.camera.numbers))

    @property
    def values(self) -> np.ndarray:
        """The values of the free parameters."""
        return self._joined(values_of, self.camera.numbers if self.camera else {})

    @property
    def scales(self) -> np.ndarray:
        """For each free parameter, a change that matters and is still linear."""
        return self._joined(natural_scales, self.camera.natural_scales if self.camera else {})

    def _joined(
        self, of_model: Callable[..., np.ndarray], of_camera: dict[str, float]
    ) -> np.ndarray:
        names = self.simulated_names
        numbers = of_camera | dict(zip(names, of_model(self.model, names), strict=True))
        return np.array([numbers[name] for name in self.names])

    def camera_at(self, values: np.ndarray | Array) -> Camera | None:
        return self.camera and self.camera.with_numbers(dict(zip(self.names, values, strict=True)))

    def moved(self, found: Sensitivities, values: np.ndarray) -> Sensitivities:
        """The predictions at these values of the free parameters, to first order."""
        simulated = values[np.isin(self.names, self.simulated_names)]
        return {case: each.moved(simulated) for case, each in found.items()}

    def models(self, values: ArrayLike) -> dict[Case, Model]:
        """The model of each case, with these values of the free parameters."""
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
        model = with_values(self.model, self.names, values)
        return self._replace(model=model, camera=self.camera_at(values))

    def limits(self, surface: Surface | None) -> np.ndarray:
        """The bounds, narrowed to where each parameter alone can go on the surface."""
        if surface is None:
            return self.bounds
        models = list(self.models(self.values).values())
        return np.clip(self.bounds, *surface.limits(models, self.names))

    def linearise(self, source: Surface | Simulator, values: np.ndarray) -> Linear:
        needs = zip(self.measurements.cases, self.needs(values), strict=True)
        return self.linear(values, {case: self._sensitivity(source, *need) for case, need in needs})

    def allowing_for(self, found: Sensitivities) -> "Problem":
        """The problem with the shifts of these predictions as its `allowance`."""
        moves = np.hstack(list(self.moves(found).values()))
        return self._replace(allowance=self.measurements.pulls(moves))

    def weighed(self, pulls: np.ndarray | Array) -> Any:
        """(1 + S Sᵀ)^(−1/2) of them, along the first axis, where S is the `allowance`."""
        if self.allowance is None:
            return pulls
        variances, axes = np.linalg.eigh(self.allowance.T @ self.allowance)
        roots = np.sqrt(1 + np.maximum(variances, 0))
        directions = self.allowance @ axes
        return pulls - directions / (roots * (1 + roots)) @ (directions.T @ pulls)

    def linear(self, values: np.ndarray, found: Sensitivities) -> Linear:
        """The residuals and their slopes, from the predictions at these values."""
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
        terms: Needs | None = None,
    ) -> np.ndarray:
        """The entry for each term, from an array whose first axes are quantity and time."""
        terms = terms or self.measurements.terms
        parts = [
            _at(found[case], array(found[case]), quantity, terms.times[rows])
            for (case, quantity), rows in terms.series.items()
        ]
        return np.concatenate(parts)[np.argsort(np.concatenate(list(terms.series.values())))]

    def predicted(self, found: Sensitivities, terms: Needs | None = None) -> np.ndarray:
        terms = terms or self.measurements.terms
        return terms.combined(self.picked(found, _VALUES, terms), self.camera)

    def slopes(self, found: Sensitivities, terms: Needs | None = None) -> np.ndarray:
        """A column for each free parameter."""
        terms = terms or self.measurements.terms
        values = self.picked(found, _VALUES, terms)
        slopes = np.zeros((len(terms.plain) + len(terms.others), len(self.names)))
        is_simulated = np.isin(self.names, self.simulated_names)
        slopes[:, is_simulated] = terms.changes(
            values, self.camera, self.picked(found, _SLOPES, terms)
        )
        for index in np.flatnonzero(~is_simulated):
            step = 100 * NUDGE * self.scales * (np.arange(len(self.names)) == index)
            high, low = (
                terms.combined(values, self.camera_at(self.values + x)) for x in (step, -step)
            )
            slopes[:, index] = (high - low) / (2 * step[index])
        return slopes

    def noisy_names(self, found: Sensitivities) -> list[str]:
        """The parameters whose simulated slopes are mostly noise, and which no prior holds."""
        if any(own.source != "simulation" for own in found.values()):
            return []
        points, is_simulated = self.measurements, np.isin(self.names, self.simulated_names)
        errors = np.nan_to_num(self.picked(found, operator.attrgetter("slope_errors")))
        errors = points.terms.changes(self.picked(found, _VALUES), self.camera, errors)
        noise, size = (
            np.linalg.norm(each.T / points.errors, axis=1)
            for each in (errors, self.slopes(found)[:, is_simulated])
        )
        is_noisy = noise > MOSTLY_NOISE * np.hypot(size, 1 / self.priors[1, is_simulated])
        return list(itertools.compress(self.simulated_names, is_noisy))

    def shifts(self, found: Sensitivities) -> dict[Atoms, np.ndarray]:
        """How each atom number's shifts move the residuals: a row for each of those."""
        priors, pulls = np.isfinite(self.priors[1]).sum(), self.measurements.pulls
        return {
            a: np.pad(self.weighed(pulls(moves)), ((0, priors), (0, 0)))
            for a, moves in self.moves(found).items()
        }

    def moves(self, found: Sensitivities, terms: Needs | None = None) -> dict[Atoms, np.ndarray]:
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
        return {a: terms.changes(values, self.camera, own) for a, own in moves.items()}

    def _sensitivity(
        self, source: Surface | Simulator, model: Model, measured: np.ndarray
    ) -> Sensitivity:
        found = source.sensitivity(
            model, self.simulated_names, self._times(source, model, measured)
        )
        if isinstance(source, Surface) and (distances := self.measurements.terms.distances):
            return source.sheet(model).with_pairs(found, distances)
        return found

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

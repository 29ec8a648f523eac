"""What a fit is asked: the measurements, the priors, and their residuals."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import ArrayLike

from ..._checks import check_type
from ...errors import InputError
from ...model import Model
from ...simulation import long_time
from ..parameters import Pair, checked_names, checked_pairs, values_of, with_values
from ..sensitivities.from_simulations import Simulator
from ..sensitivities.jacobians import Sensitivity
from ..surfaces.surface import Surface
from ..tables.measurements import Measured, Points, points_with, row_of
from .least_squares import Linear
from .shared_errors import shared_errors

CURVE_POINTS = 24

Atoms = tuple[int, int]
Sensitivities = dict[Atoms, Sensitivity]


class Problem(NamedTuple):
    model: Model
    names: tuple[str, ...]
    measurements: Points
    bounds: np.ndarray  # the lowest values, and the highest
    priors: np.ndarray  # the means, and the widths; inf for no prior

    def needs(self, values: np.ndarray) -> list[tuple[Model, np.ndarray]]:
        """The model and the measured times of each atom number."""
        model, points = with_values(self.model, self.names, values), self.measurements

        def rows_of(atoms: Atoms) -> np.ndarray:
            return np.concatenate([rows for key, rows in points.series.items() if atoms in key])

        return [
            (model.with_atoms(atoms), np.unique(points.times[rows_of(atoms)]))
            for atoms in points.atom_numbers
        ]

    def limits(self, surface: Surface | None) -> np.ndarray:
        """The bounds, narrowed to the surface."""
        if surface is None:
            return self.bounds
        models = [self.model.with_atoms(atoms) for atoms in self.measurements.atom_numbers]
        return np.clip(self.bounds, *surface.limits(models, self.names))

    def linearise(self, source: Surface | Simulator, values: np.ndarray) -> Linear:
        found = {
            model.atoms: source.sensitivity(model, self.names, self._times(source, model, times))
            for model, times in self.needs(values)
        }
        means, widths = self.priors
        prior_rows = np.diag(1 / widths)[np.isfinite(widths)]
        points = self.measurements
        residuals = points.pulls(self.picked(found, lambda own: own.values) - points.values)
        jacobian = np.vstack([points.pulls(self.picked(found, lambda own: own.slopes)), prior_rows])
        return Linear(values, np.append(residuals, prior_rows @ (values - means)), jacobian, found)

    def picked(
        self, found: Sensitivities, array: Callable[[Sensitivity], np.ndarray]
    ) -> np.ndarray:
        """At each measurement, from an array that begins with the axes quantity and time."""
        points, parts = self.measurements, []
        for (atoms, quantity), rows in points.series.items():
            columns = np.searchsorted(found[atoms].times, points.times[rows])
            parts.append(array(found[atoms])[row_of(quantity), columns])
        return np.concatenate(parts)[np.argsort(np.concatenate(list(points.series.values())))]

    def shifts(self, found: Sensitivities) -> dict[Atoms, np.ndarray]:
        """How each atom number's shifts move the residuals: a row for each of those."""
        priors, pulls = np.isfinite(self.priors[1]).sum(), self.measurements.pulls
        return {
            a: np.pad(pulls(moves), ((0, priors), (0, 0))) for a, moves in self.moves(found).items()
        }

    def moves(self, found: Sensitivities) -> dict[Atoms, np.ndarray]:
        """How they move the prediction for each measurement."""
        points = self.measurements
        moves = {atoms: np.zeros((len(points), len(each.shifts))) for atoms, each in found.items()}
        for (atoms, quantity), rows in points.series.items():
            columns = np.searchsorted(found[atoms].times, points.times[rows])
            moves[atoms][rows] = found[atoms].shifts[:, row_of(quantity), columns].T
        return moves

    def _times(self, source: Surface | Simulator, model: Model, measured: np.ndarray) -> np.ndarray:
        """The measured times, among enough others to draw a curve."""
        if isinstance(source, Surface):
            first, *_, end = source.sheet(model).times
        else:
            first, end = 0.0, long_time(model) if np.isinf(measured).any() else 0.0
        measured = np.where(np.isinf(measured), end, measured)
        curve = first + (measured.max() - first) * np.linspace(0, 1, CURVE_POINTS) ** 2
        return np.union1d(measured, curve[:-1])


def checked_problem(
    measurements: Sequence[Measured],
    model: Model,
    free: str | Sequence[str],
    bounds: Mapping[str, Pair] | None,
    priors: Mapping[str, Pair] | None,
    covariance: ArrayLike | None = None,
) -> Problem:
    check_type("model", model, Model, "Model()")
    names = checked_names(model, free)
    check_type("measurements", measurements, list | tuple, "read_measurements(path)")
    for point in measurements:
        check_type("each measurement", point, Measured, "Measurement((1, 1), 5.0, 0.68, 0.01)")
    if not measurements:
        raise InputError("there are no measurements to fit")

    limits = checked_pairs("bounds", bounds, names, (-np.inf, np.inf))
    for name, value, low, high in zip(names, values_of(model, names), *limits, strict=True):
        if not (low <= value <= high and low < high):
            raise InputError(f"{name} starts at {value:g}, outside its bounds {low:g} to {high:g}")
    beliefs = checked_pairs("priors", priors, names, (0.0, np.inf))
    if not (np.all(np.isfinite(beliefs[0])) and np.all(beliefs[1] > 0)):
        raise InputError(f"a prior needs a finite mean and a positive width, not {priors}")
    points = points_with(measurements, shared_errors(measurements, covariance))
    points.pulls(points.values)  # refuse a bad covariance before the first run
    return Problem(model, names, points, limits, beliefs)

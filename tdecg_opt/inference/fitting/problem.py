"""What a fit is asked: the measurements, the priors, and their residuals."""

import collections
import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import ArrayLike

from ..._checks import check_type
from ...errors import InputError
from ...model import Model
from ...runs import long_time
from ..parameters import Pair, checked_names, checked_pairs, parameter_names, values_of, with_values
from ..sensitivities.from_simulations import Simulator
from ..sensitivities.jacobians import Sensitivity
from ..surfaces.surface import Surface
from ..tables.measurements import Case, Conditions, Measured, Points, row_of
from .least_squares import Linear
from .shared_errors import with_shared_errors

CURVE_POINTS = 24

Atoms = tuple[int, int]
Sensitivities = dict[Case, Sensitivity]


class Problem(NamedTuple):
    model: Model
    names: tuple[str, ...]
    measurements: Points
    bounds: np.ndarray  # the lowest values, and the highest
    priors: np.ndarray  # the means, and the widths; inf for no prior

    def models(self, values: ArrayLike) -> dict[Case, Model]:
        """With these values of the free parameters, and each case's atoms and conditions."""
        model = with_values(self.model, self.names, values)
        each = {atoms: model.with_atoms(atoms) for atoms in self.measurements.atom_numbers}
        return {case: model_for(each[case[:2]], case) for case in self.measurements.cases}

    def needs(self, values: np.ndarray) -> list[tuple[Model, np.ndarray]]:
        """The model and the measured times of each case."""
        points, rows = self.measurements, collections.defaultdict(list)
        for (case, _), own in points.series.items():
            rows[case].append(own)
        return [
            (model, np.unique(points.times[np.concatenate(rows[case])]))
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
        found = {
            case: source.sensitivity(model, self.names, self._times(source, model, times))
            for case, (model, times) in zip(
                self.measurements.cases, self.needs(values), strict=True
            )
        }
        means, widths = self.priors
        prior_rows = np.diag(1 / widths)[np.isfinite(widths)]
        predicted = self.picked(found, lambda own: own.values)
        points = self.measurements.around(predicted)
        residuals = points.pulls(predicted - points.values)
        slopes = points.best_factors[:, None] * self.picked(found, lambda own: own.slopes)
        jacobian = np.vstack([points.pulls(slopes), prior_rows])
        return Linear(values, np.append(residuals, prior_rows @ (values - means)), jacobian, found)

    def picked(
        self, found: Sensitivities, array: Callable[[Sensitivity], np.ndarray]
    ) -> np.ndarray:
        """At each measurement, from an array that begins with the axes quantity and time."""
        points, parts = self.measurements, []
        for (case, quantity), rows in points.series.items():
            columns = np.searchsorted(found[case].times, points.times[rows])
            parts.append(array(found[case])[row_of(quantity), columns])
        return np.concatenate(parts)[np.argsort(np.concatenate(list(points.series.values())))]

    def shifts(self, found: Sensitivities) -> dict[Atoms, np.ndarray]:
        """How each atom number's shifts move the residuals: a row for each of those."""
        priors, pulls = np.isfinite(self.priors[1]).sum(), self.measurements.pulls
        return {
            a: np.pad(pulls(moves), ((0, priors), (0, 0))) for a, moves in self.moves(found).items()
        }

    def moves(self, found: Sensitivities) -> dict[Atoms, np.ndarray]:
        """How they move the prediction for each measurement.

        The cases of one atom number share their shifts, since a basis errs alike in all of them.
        """
        points, counts = self.measurements, collections.defaultdict(int)
        for case, each in found.items():
            counts[case[:2]] = max(counts[case[:2]], len(each.shifts))
        moves = {atoms: np.zeros((len(points), count)) for atoms, count in counts.items()}
        for (case, quantity), rows in points.series.items():
            shifts = found[case].shifts
            columns = np.searchsorted(found[case].times, points.times[rows])
            moves[case[:2]][rows, : len(shifts)] = shifts[:, row_of(quantity), columns].T
        return moves

    def _times(self, source: Surface | Simulator, model: Model, measured: np.ndarray) -> np.ndarray:
        """The measured times, among enough others to draw a curve."""
        if isinstance(source, Surface):
            first, end = source.sheet(model).span(model)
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
    unit = getattr(model.interaction, "unit", None)
    converted = (
        dataclasses.replace(point, conditions=Conditions(point.conditions).in_unit(unit))
        if point.conditions
        else point
        for point in measurements
    )
    points = with_shared_errors(list(converted), measurements, covariance)
    points.pulls(points.values)  # refuse a bad covariance before the first run
    _check_conditions(model, names, points)
    return Problem(model, names, points, limits, beliefs)


def model_for(model: Model, case: Case) -> Model:
    conditions = dict(case[2:])
    model = model if model.atoms == case[:2] else model.with_atoms(case[:2])
    return with_values(model, list(conditions), np.array([*conditions.values()]))


def contradictions(problem: Problem, common: Mapping[str, float]) -> list[str]:
    """Where a fixed parameter is not what the table gives for all of its rows."""
    fixed = [n for n in common if n in parameter_names(problem.model) and n not in problem.names]
    return [
        f"all rows give {name} = {common[name]:.6g}, but the fit takes the model's {value:.6g}"
        for name, value in zip(fixed, values_of(problem.model, fixed), strict=True)
        if not np.isclose(value, common[name], rtol=1e-3, atol=0)
    ]


def _check_conditions(model: Model, free: Sequence[str], points: Points) -> None:
    known = parameter_names(model)
    for name in points.conditions:
        if name not in known:
            raise InputError(
                f"the rows give their {name}, but the model has only {', '.join(known)}: state its "
                "interaction in the same way as they do"
            )
        if name in free:
            other = "field_offset" if name == "field" else "another parameter"
            raise InputError(f"the rows give their {name}, so it cannot be free: fit {other}")
    for case in points.cases:
        model_for(model, case).check()

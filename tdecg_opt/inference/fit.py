"""Fit a model's parameters to measured aspect ratios."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax

from .._checks import check_type, whole_number
from ..errors import AccuracyWarning, InputError
from ..model import Model
from ..simulation import natural_steps, settings_for, simulate
from .least_squares import Linear, minimise
from .measurements import Measurement
from .parameters import checked_names, values_of, with_values
from .result import Curve, Fit

LONG_TIME = 30.0  # in 1/ω: how far a run goes for the long-time limit
CURVE_POINTS = 24

Pair = tuple[float, float]


def fit(
    measurements: Sequence[Measurement],
    model: Model | None = None,
    free: str | Sequence[str] = "ln_kf_a",
    *,
    bounds: Mapping[str, Pair] | None = None,
    priors: Mapping[str, Pair] | None = None,
    optimiser: optax.GradientTransformation | None = None,
    max_evaluations: int = 12,
    **options: Any,
) -> Fit:
    """Minimise χ² = Σ ((simulated − measured)/error)², jointly over atom numbers and times.

    Each evaluation takes 1 + 2 × len(free) runs for each atom number, and a fit takes about three.

    Args:
        measurements: from `read_measurements`. They set the atom numbers, and the potential is
            calibrated for each.
        model: the starting point, and the fixed parameters.
        free: the names of the parameters to fit, such as "ln_kf_a" and "effective_range".
        bounds: (lowest, highest) for any of them.
        priors: (mean, standard deviation) for any of them. Each adds a term to χ², and a degree
            of freedom.
        optimiser: any from optax, such as `optax.adam(0.05)`, in place of Gauss–Newton's exact
            step. It works on the linearised problem, so its steps cost no simulations.
        options: as in `simulate`. With a `cache`, an interrupted fit resumes.
    """
    model = Model() if model is None else model
    check_type("model", model, Model, "Model()")
    names = checked_names(model, free)
    points = _checked_points(measurements)
    start = values_of(model, names)
    limits = _checked_bounds(bounds or {}, names, start)
    prior_means, prior_rows = _checked_priors(priors or {}, names)
    times = _times(points, float(model.trap.mean_frequency))
    models = {atoms: Model(atoms, model.trap, model.interaction) for atoms in times}
    for each in models.values():
        settings_for(each, options.get("basis"))  # refuse a size before the first run, not after
    measured, errors = np.array([(point.aspect_ratio, point.error) for point in points]).T

    def linearise(values: np.ndarray) -> Linear:
        curves = {a: _curve(models[a], names, values, times[a], options) for a in times}
        ratios, slopes = zip(*(curves[point.atoms].at(point.time) for point in points), strict=True)
        residuals = np.append(
            (np.array(ratios) - measured) / errors, prior_rows @ (values - prior_means)
        )
        jacobian = np.vstack([np.array(slopes) / errors[:, None], prior_rows])
        return Linear(values, residuals, jacobian, curves)

    scales = values_of(natural_steps(Model((1, 1), model.trap, model.interaction)), names)
    budget = whole_number("max_evaluations", max_evaluations, 1)
    best, near, converged, evaluations = minimise(
        linearise, start, scales, limits, optimiser, budget
    )
    result = Fit(
        model=with_values(model, names, best),
        names=names,
        measurements=points,
        residuals=near.residuals_at(best),
        jacobian=near.jacobian,
        curves={atoms: curve.moved(best - near.point) for atoms, curve in near.extra.items()},
        scales=scales,
        bounds=limits,
        converged=converged,
        evaluations=evaluations,
    )
    for doubt in result.doubts:
        warnings.warn(doubt, AccuracyWarning, stacklevel=2)
    return result


def _curve(
    model: Model, names: tuple[str, ...], values: np.ndarray, times: np.ndarray, options: dict
) -> Curve:
    def ratios(values: jax.Array) -> tuple[jax.Array, jax.Array]:
        run = simulate(with_values(model, names, values), times, **options)
        both = jnp.append(run.aspect_ratio, run.asymptotic_aspect_ratio)
        return both, both

    slopes, ratio = jax.jacfwd(ratios, has_aux=True)(jnp.asarray(values))
    return Curve(np.append(times, np.inf), np.asarray(ratio), np.asarray(slopes))


def _times(points: Sequence[Measurement], frequency: float) -> dict[tuple[int, int], np.ndarray]:
    """For each atom number the measured times, among enough others to draw a curve."""
    times = {}
    for atoms in sorted({point.atoms for point in points}):
        measured = np.array([point.time for point in points if point.atoms == atoms])
        measured[np.isinf(measured)] = LONG_TIME / frequency
        times[atoms] = np.union1d(measured, measured.max() * np.linspace(0, 1, CURVE_POINTS) ** 2)
    return times


def _checked_points(measurements: Sequence[Measurement]) -> tuple[Measurement, ...]:
    check_type("measurements", measurements, list | tuple, "read_measurements(path)")
    for point in measurements:
        check_type("each measurement", point, Measurement, "Measurement((1, 1), 5.0, 0.68, 0.01)")
    if not measurements:
        raise InputError("there are no measurements to fit")
    return tuple(measurements)


def _pairs(kind: str, given: Mapping[str, Pair], names: Sequence[str], default: Pair) -> np.ndarray:
    if stray := [name for name in given if name not in names]:
        raise InputError(f"{kind} are given for {stray[0]!r}, which is not a free parameter")
    try:
        return (
            np.array([given.get(name, default) for name in names], float).reshape(len(names), 2).T
        )
    except (TypeError, ValueError) as error:
        raise InputError(f"{kind} must be pairs of numbers, not {dict(given)}") from error


def _checked_bounds(
    bounds: Mapping[str, Pair], names: Sequence[str], start: np.ndarray
) -> np.ndarray:
    limits = _pairs("bounds", bounds, names, (-np.inf, np.inf))
    for name, value, low, high in zip(names, start, *limits, strict=True):
        if not (low <= value <= high and low < high):
            raise InputError(f"{name} starts at {value:g}, outside its bounds {low:g} to {high:g}")
    return limits


def _checked_priors(
    priors: Mapping[str, Pair], names: Sequence[str]
) -> tuple[np.ndarray, np.ndarray]:
    """The means, and the rows that weight the distance from them."""
    means, widths = _pairs("priors", priors, names, (0.0, np.inf))
    if not (np.all(np.isfinite(means)) and np.all(widths > 0)):
        raise InputError(f"a prior needs a finite mean and a positive width, not {dict(priors)}")
    return means, np.diag(1 / widths)[np.isfinite(widths)]

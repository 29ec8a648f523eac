"""Fit a model's parameters to measurements."""

import dataclasses
import functools
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Unpack

import numpy as np
import optax
from jaxtyping import ArrayLike

from ..._support.checks import whole_number
from ...errors import AccuracyWarning, InputError
from ...model import Model, check_limits
from ...simulation import Options
from ..data.rows import Measured, Measurements
from ..parameters import Pair
from ..sensitivities.choice import SourceChoice, choose, recorded_settings
from ..sensitivities.from_simulations import Simulator
from ..surfaces.surface import Surface
from ..tables.meanings.choices import Columns
from ..tables.reader import Table, read_measurements
from .announcement import announce
from .least_squares import SMALLEST_MOVE, Minimum, best_move, minimise
from .problem import Problem
from .result import Fit
from .setup import checked_problem

MOST_SEARCHES = 6
# In natural scales. Over so short a move, noise spoils a new run more than curvature the old one.
NOISY_MOVE = 2.0
BEYOND = (
    "the best fit lies beyond the surface (with --surface any-trap, or "
    "surface=True, the fit stops at its edge)"
)


def fit(
    measurements: Sequence[Measured] | Table,
    model: Model | None = None,
    free: str | Sequence[str] = "ln_kf_a",
    *,
    columns: Columns | None = None,
    bounds: Mapping[str, Pair] | None = None,
    priors: Mapping[str, Pair] | None = None,
    covariance: ArrayLike | None = None,
    optimiser: optax.GradientTransformation | None = None,
    max_evaluations: int = 12,
    surface: Surface | bool | None = None,
    simulation_error: bool = True,
    profile: bool = False,
    verify: bool = False,
    **options: Unpack[Options],
) -> Fit:
    """Minimise χ² over all atom numbers and times, with the rows' errors and the simulation's.

    Without a surface, a fit evaluates the values and their slopes about three times for each atom
    number. Monte Carlo takes a quarter of its walkers for all but the last.

    Args:
        measurements: rows, as from `read_measurements`; or a table for it, such as a pandas frame.
            They set the atom numbers, and the potential is calibrated for each. Their `conditions`
            override the model's values.
        model: the starting point, and the fixed parameters. By default it has the table's trap.
        free: the names of the parameters to fit, such as "ln_kf_a" and "effective_range". A
            "fidelity" needs no runs for its slope; nor do "resolution" and "detection" of shots.
        columns: for a table, as in `read_measurements`.
        bounds: (lowest, highest) for any of them; None is no limit. A time may have its unit.
        priors: (mean, standard deviation) for any of them. Each adds a term to χ², and a degree
            of freedom.
        covariance: of errors that rows share, such as a `calibration_covariance`. It is added to
            their own squared errors.
        optimiser: any from optax, such as `optax.adam(0.05)`, in place of Gauss–Newton's exact
            step. It works on the linearised problem, so its steps cost no simulations.
        surface: a `Surface` to use in place of simulations; True for `any_trap_surface()`; False
            for none. By default that surface is used if there are more than two atoms, it covers
            the problem and the best fit, and no option changes how to simulate.
        simulation_error: whether to measure the basis error, and that of σ, by three more
            runs for each atom number. A surface knows its own.
        profile: whether to add profile intervals; see `Fit.profile`.
        verify: whether to simulate in full at the best fit; see `Fit.verify`.
        options: as in `simulate`. With a `cache`, an interrupted fit resumes.

    >>> import tdecg_opt as td
    >>> synthetic = [td.Measurement((1, 1), 10.0, 0.6522, 0.001)]
    >>> print(fit(synthetic, surface=td.paper_surface()).parameters["ln_kf_a"])
    1.151 ± 0.032
    """
    if not isinstance(measurements, list | tuple):
        measurements = read_measurements(measurements, getattr(model, "lab", None), columns=columns)
    elif columns is not None:
        raise InputError("columns is for a table, and these rows are read already")
    problem = checked_problem(measurements, model, free, bounds, priors, covariance)
    budget = whole_number("max_evaluations", max_evaluations, 1)
    start, simulator = problem.values, Simulator(**options)
    simulator.asked_for(problem.measurements.terms)
    for each, _ in problem.needs(start):
        simulator.check(each, simulation_error)  # refuse a size before the first run, not after
    rough = simulator.roughened(problem.needs(start)[0][0])
    descend = functools.partial(
        minimise,
        optimiser=optimiser,
        max_evaluations=budget,
        smallest_move=SMALLEST_MOVE if rough is None else NOISY_MOVE,
    )

    def search(surface: Surface | None, point: np.ndarray) -> Minimum:
        if surface is not None:
            return _search(
                problem, surface, functools.partial(descend, smallest_move=SMALLEST_MOVE), point
            )
        if rough is None:
            return _search(problem, simulator, descend, point)
        first = _search(problem, rough, descend, point)
        found = _search(problem, simulator, descend, first.point)
        return found._replace(evaluations=first.evaluations + found.evaluations)

    used, reason = _choice_for(problem, surface, options)
    if reason:
        announce(reason, problem, simulator)
    found = search(used, start)
    if used is not None and _lies_beyond(problem, used, found):
        if surface is None:
            announce(BEYOND, problem, simulator)
            used, found = None, search(None, found.point)
        else:
            found = found._replace(converged=False)
    if used is None and simulation_error:
        found = _with_simulation_error(problem, simulator, descend, found)
    near = problem.moved(found.near.extra, found.point)
    for own in near.values() if found.converged else ():
        check_limits(own.model, own.times[:-1])
    problem = problem.at(found.point)
    points = problem.measurements.around(problem.predicted(near))
    problem = problem._replace(measurements=points).allowing_for(near)
    best = problem.linear(found.point, near)
    result = Fit(
        problem=problem,
        residuals=best.residuals,
        jacobian=best.jacobian,
        sensitivities=near,
        converged=found.converged and not problem.noisy_names(near),
        evaluations=found.evaluations,
        settings=recorded_settings(options),
        surface=used,
        reading=(rows.reading, *rows.doubts)
        if (rows := Measurements(measurements)).sources
        else (),
    )
    if profile:
        intervals = {name: result.profile(name, **options) for name in result.names}
        result = dataclasses.replace(result, intervals=intervals)
    result = result.verify(**options) if verify else result
    for doubt in result.doubts:
        warnings.warn(doubt, AccuracyWarning, stacklevel=2)
    return result


def _with_simulation_error(
    problem: Problem,
    simulator: Simulator,
    descend: Callable[..., Minimum],
    found: Minimum,
) -> Minimum:
    """Measure the simulation's shifts near the best values, and go on with the new weights."""
    shifted = {case: simulator.with_basis_error(each) for case, each in found.near.extra.items()}
    problem, point = problem.at(found.near.point).allowing_for(shifted), found.near.point
    known = problem.linear(point, shifted)
    if not found.converged:
        return found._replace(near=known)
    linearise = functools.partial(problem.linearise, simulator)
    again = descend(linearise, point, problem.scales, problem.bounds, known=known)
    each = again.near.extra.items()
    near = {case: dataclasses.replace(own, shifts=shifted[case].shifts) for case, own in each}
    evaluations = found.evaluations + again.evaluations - 1
    return again._replace(near=again.near._replace(extra=near), evaluations=evaluations)


def _search(
    problem: Problem,
    source: Surface | Simulator,
    descend: Callable[..., Minimum],
    point: np.ndarray,
) -> Minimum:
    """It searches again while the limits move, or the simulation's error that the rows are weighed
    with. On a surface both depend on the values."""
    scales, surface = problem.scales, source if isinstance(source, Surface) else None
    limits, searches = problem.at(point).limits(surface), 0
    point = np.clip(point, *limits)
    near, evaluations = problem.linearise(source, point), 1
    while True:
        weighed = problem.at(near.point).allowing_for(near.extra)
        linearise, known = (
            functools.partial(weighed.linearise, source),
            weighed.linear(near.point, near.extra),
        )
        found = descend(linearise, point, scales, limits, known=known)
        near, point, before, searches = found.near, found.point, limits, searches + 1
        evaluations += found.evaluations - 1
        limits = problem.at(point).limits(surface)
        is_settled = found.evaluations == 1 and np.allclose(
            before / scales, limits / scales, 0, 0.01
        )
        if is_settled or surface is None or searches == MOST_SEARCHES or not found.converged:
            return found._replace(evaluations=evaluations)


def _choice_for(
    problem: Problem, wish: Surface | bool | None, options: Mapping[str, Any]
) -> SourceChoice:
    needs = problem.needs(problem.values)
    terms = problem.measurements.terms
    quantities = [
        *terms.quantities,
        *(n.partition("(")[0] for n in (*terms.probes, *terms.lines) if n not in terms.distances),
    ]
    names, distances = problem.simulated_names, list(terms.distances.values())
    choice = choose(wish, needs, names, options, True, quantities, distances)
    limits = problem.limits(choice.surface)
    if np.all(limits[0] < limits[1]):
        return choice
    reason = "no values within the bounds put all rows on the surface, which does not extrapolate"
    if wish is None:
        return SourceChoice(None, reason)
    raise InputError(reason)


def _lies_beyond(problem: Problem, surface: Surface, found: Minimum) -> bool:
    """Whether χ² would fall by more than 1 past the surface's edge."""
    edges = problem.at(found.point).limits(surface)
    if np.array_equal(edges, problem.bounds):
        return False
    scales = problem.scales
    residuals, jacobian = found.near.residuals_at(found.point), found.near.jacobian * scales
    # Far away the linear model means nothing, so look only as far again as the surface reaches.
    reach = np.ptp(edges, axis=0)
    limits = np.clip(problem.bounds - found.point, -reach, reach) / scales
    beyond = residuals + jacobian @ best_move(residuals, jacobian, limits)[0]
    return bool(residuals @ residuals - beyond @ beyond > 1)

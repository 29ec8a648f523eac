"""The costly calculations, other than expansions. Each returns what JSON can hold."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import scipy

import tdecg_opt as td

from .sizes import TIMES

Values = dict[str, Any]
EDGES = np.append(0, np.geomspace(0.05, 6, 20))
# The calibrated g of each measured series, and its error. data/ has the tables, with their credit.
IMPURITY = {"weak": (0.356, 0.007), "medium": (1.135, 0.017), "strong": (2.799, 0.053)}
SEARCHES: dict[str, Values] = {
    "pair_distance": {"sampler": td.PairDistanceSampler()},
    "cholesky": {"sampler": td.CholeskySampler()},
    "plain": {"sampler": td.PairDistanceSampler(), "generations": 0},
}


def slope(n: int, basis: int | None, cache: Path) -> Values:
    """d(ratio)/d ln(kF a2D) at each time, and last in the long-time limit."""
    times = [*TIMES, np.inf]
    options: Values = {"basis": basis, "surface": basis is None, "cache": cache, "progress": True}
    found = td.sensitivity(td.Model((n, n)), times, **options)
    return {"slope": found.jacobian()[:, 0], "error": found.jacobian_error()[:, 0]}


def svm(n: int, basis: int, search: str, sweeps: int, cache: Path) -> Values:
    options = SEARCHES[search] | {"sweeps": sweeps, "cache": cache, "progress": True}
    history = td.stochastic_ground_state(td.Model((n, n)), basis, **options).convergence
    return {"sizes": history.sizes, "energies": history.energies}


def otoc(run: td.Run, times: Sequence[float]) -> Values:
    return {"times": times, "modulus": td.otoc(run.ground, times, progress=True).modulus}


def shots(run: td.Run, time: float, space: Any, size: int) -> Values:
    """The last shot of each chain, and what all shots say about the molecules."""
    found = td.sample(state_at(run, time), size, space)
    return {
        "points": found.points[:, -1],
        "r_hat": found.r_hat,
        "molecule_ratio": found.molecule_aspect_ratio(),
        "pair_distances": found.pair_distance_density(EDGES),
    }


def pair_spectrum(run: td.Run, time: float, size: int) -> Values:
    with warnings.catch_warnings(action="ignore", category=td.AccuracyWarning):
        found = td.two_body_matrix(state_at(run, time), size=size)  # the figure gives the trace
    return {"eigenvalues": found.eigenvalues[:10], "captured_trace": found.captured_trace}


def euler(run: td.Run, equations: str, step: float, end: float) -> Values:
    """Euler steps from the run's ground state, until the end or until they fail."""
    state, potential, rows = run.ground.state, run.ground.potential, []
    options = {"equations": getattr(td, equations)()}
    times = np.linspace(0, end, round(end / 0.05) + 1)
    for time in times:
        try:
            with warnings.catch_warnings(action="ignore", category=td.AccuracyWarning):
                state = td.evolve(
                    state, potential, min(time, times[1]), stepper=td.Euler(step), **options
                )
        except td.ConvergenceError:
            break
        width_x, width_y = td.widths(state)
        mismatch = td.tangent_mismatch(state, potential, **options)
        rows.append((time, td.energy(state, potential), width_x / width_y, mismatch))
    return dict(zip(("times", "energy", "aspect_ratio", "mismatch"), np.array(rows).T, strict=True))


def state_at(run: td.Run, time: float) -> td.State:
    return run.states[run.times.tolist().index(time)]


def held_out_case(n: int, draw: int) -> tuple[td.Model, list[float]]:
    """A random place in the range of the surface, and its times."""
    rng = np.random.default_rng(draw)
    shape, ln_kf_a, effective_range = rng.uniform((1, 0.5, -0.4), (4, 2, -0.05)).round(3).tolist()
    trap = [shape**-0.5, shape**0.5][:: rng.choice([-1, 1])]
    times = [0, 0.7, 1.6, 3.3, 6.0, 9.1, 12.6] + [21.0, 40.0] * (n < 3)
    return td.Model((n, n), td.Trap(*trap), td.Scattering(ln_kf_a, effective_range)), times


def wide_case(n: int, draw: int) -> tuple[td.Model, list[float]]:
    """The same where `held_out_case` does not reach: weak interactions, or more atoms."""
    share = scipy.stats.qmc.Halton(3, seed=n).random(draw + 1)[-1]  # these cover a range evenly
    low, high = np.array([(0.5 if n > 3 else 2, 1, -0.4), (3.5, 4, -0.05)])
    ln_kf_a, shape, effective_range = (low + share * (high - low)).round(3).tolist()
    trap = td.Trap(*[shape**-0.5, shape**0.5][:: (-1) ** draw])
    model = td.Model((n, n), trap, td.Scattering(ln_kf_a, effective_range))
    late = [12.6, 21.0, 40.0] if n < 3 else [round(td.long_time(model), 1)]
    return model, [0, 0.7, 1.6, 3.3, 6.0, 9.1, *late]


def held_out(n: int, basis: int, draw: int, cache: Path) -> Values:
    """A full run at a place that the surface was built without."""
    return placed(td.simulate(*held_out_case(n, draw), basis, cache=cache, progress=True))


def held_out_wide(n: int, basis: int, draw: int, cache: Path) -> Values:
    return placed(td.simulate(*wide_case(n, draw), basis, cache=cache, progress=True))


def placed(run: td.Run) -> Values:
    """Its model's numbers, and its ratio and widths."""
    trap, interaction, times = run.model.trap.frequencies, run.model.channels(), run.times
    return {
        "trap": trap,
        "interaction": [interaction["ln_kf_a"], interaction["effective_range"]],
        "times": times,
        **{
            name: getattr(run, name)
            for name in (*td.inference.QUANTITIES, "asymptotic_aspect_ratio")
        },
    }


def growth(n: int, basis: int, cache: Path) -> Values:
    """The energy at each size of a growing basis, and its limit."""
    history = td.ground_state(td.Model((n, n)), basis, cache=cache, progress=True).convergence
    return {"sizes": history.sizes, "energies": history.energies, "limit": history.limit}


def flight(
    n: int, basis: int, end: float, sigma: float, epsilon: float, friction: float, cache: Path
) -> Values:
    """A release at the paper's point, with one of its settings changed."""
    model = td.Model((n, n), None, td.Scattering(sigma=sigma))
    options = {"regularisation": td.Tikhonov(epsilon), "stepper": td.WMethod(friction=friction)}
    times = np.linspace(0, end, 13 if end < 20 else 25)
    return td.simulate(model, times, basis, cache=cache, progress=True, **options).as_dict()


def echo(n: int, basis: int, epsilon: float, friction: float, cache: Path) -> Values:
    """To t = 10 and back."""
    options = {"regularisation": td.Tikhonov(epsilon), "stepper": td.WMethod(friction=friction)}
    run = td.simulate(td.Model((n, n)), [10.0], basis, cache=cache, progress=True, **options)
    return run.as_dict() | {"echo": td.echo(run, progress=True)}


def impurity(n: int, basis: int, series: str, cache: Path) -> Values:
    """g, fitted to the measured energies of one atom among up to n others."""
    table = td.read_measurements(Path(__file__).parents[2] / f"data/measured_impurity_{series}.csv")
    points = [point for point in table if point.atoms[0] <= n]
    start = td.Model((1, 1), td.Trap(1), td.Contact(IMPURITY[series][0]))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "χ² is too large")  # the figure gives it
        fit = td.fit(points, start, "g", basis=basis, cache=cache, progress=True)
    return {
        "g": tuple(fit.parameters["g"]),
        "chi2": fit.chi2,
        "dof": fit.dof,
        "others": [point.atoms[0] for point in points],
        "measured": [point.value for point in points],
        "error": [point.error for point in points],
        "fitted": fit.fitted,
        "band": [fit.band(point.atoms, "interaction_energy").error[0] for point in points],
    }

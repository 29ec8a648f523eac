"""Errors that count the noise, the ansatz and the step. docs/monte_carlo.md gives the rule.

The noise comes from the scatter between groups of walkers. The other two come from *companions*:
cheaper solutions in the next smaller ansatz, of which the second has longer steps.
"""

import dataclasses

import jax.numpy as jnp
import numpy as np

from ...model import Model, Tweezer
from ...runs import WIDTHS, Errors, GroundState
from ..solvers.flight import energy_scale, moment_of
from ..walkers.sums import noise_of
from .course import Course

NAMES = ("aspect_ratio", *WIDTHS)
LEAST_GAIN, MOST_GAIN = 0.5, 2.0  # still to come, over that from the smaller ansatz
OF_GAP = 0.5  # the truth should lie between the two measures of a width
OF_STEP = 0.8  # what is left of an error of second order, when steps are 1.5 times shorter
# The energy's error E, in ħω for each pair, is of second order in the state's. So a width errs by
# at least these shares of √E, even if the companion errs alike. They are in the order of `NAMES`.
BY_ROOT_OF_ENERGY = np.array([0.03, 0.03, 0.03, 0.3, 0.3])
ROUNDING = 1e-5  # of single precision, in a mean
# Times (ω/D)² of a tweezer's stiffest direction: what the mean field of its centre of mass misses
# of a width, as a share; and of the energy, in ω for each atom. Both are from the ideal gas.
# While a protocol keeps the trap on, the first grows by itself for each radian.
OF_WIDTH, OF_ENERGY = 0.05, 0.012


def ground_errors(
    ground: GroundState, noise: dict[str, float], smaller: GroundState
) -> GroundState:
    """`noise` is that of each of its numbers, and `smaller` is its companion."""
    own, other = ground.convergence, smaller.convergence
    gained = max(float(other.energy - own.energy), float(own.noise))
    ahead = float(own.variance) / max(float(other.variance - own.variance), 1e-300)
    gain = gained * np.clip(ahead, LEAST_GAIN, MOST_GAIN)
    gaps = {
        name: abs(getattr(ground, name) - getattr(smaller, name)) for name in (*NAMES, "contact")
    }
    gaps |= dict.fromkeys(Errors.ENERGIES, gain)
    gaps["release_energy"] = np.hypot(gain, ground.release_energy - smaller.release_energy)
    model, shallow = ground.model, _shallowness(ground.model)
    missed = {name: OF_WIDTH * getattr(ground, name) for name in (*NAMES, "contact")}
    energy = OF_ENERGY * model.system.total * model.trap.mean_frequency
    missed |= dict.fromkeys(Errors.ENERGIES, energy)
    errors = {
        name: np.linalg.norm(
            [gap, noise[name], ROUNDING * getattr(ground, name), shallow * missed[name]]
        )
        for name, gap in gaps.items()
    }
    values = np.array([getattr(ground, name) for name in NAMES])
    shares = _pooled(np.array([errors[name] for name in NAMES]) / values)
    each = errors["relative_energy"] / float(model.system.total / 2 * model.trap.mean_frequency)
    errors |= zip(NAMES, values * np.hypot(shares, BY_ROOT_OF_ENERGY * each**0.5), strict=True)
    report = dataclasses.replace(own, gain=jnp.asarray(gain))
    return dataclasses.replace(ground, convergence=report, errors=Errors(errors))


def flight_errors(course: Course, smaller: Course, longer: Course, times: np.ndarray) -> Errors:
    """The first companion has the smaller ansatz, and the second has longer steps besides."""
    ground, moments = course.ground, course.moments
    steps, shapes = moments.time, moments.swing.shape
    widths = course.widths(steps, shapes)
    of_sums = 1 / (2 * course.centre.atoms * widths**2)  # d ln(width) by Σ⟨x²⟩ and by Σ⟨p²⟩
    of_logs = of_sums[:, 0] * course.squares(steps)
    scale = energy_scale(moment_of(moments, 0), moment_of(moments, -1))
    drift = beyond_noise(course.averaged(moments.excess)) / (2 * scale)
    noise = noise_of(_rows(of_logs[:, None] * moments.logs).swapaxes(0, 1))
    noise[:, -2:] = of_sums[:, 1] * noise_of(moments.momenta.swapaxes(0, 1))
    gaps = OF_GAP * beyond_noise(_rows(of_logs[:, None] * course.averaged(moments.gaps)))
    first = np.array([ground.error(name) / getattr(ground, name) for name in NAMES])
    held = np.cumsum(moments.step * np.sqrt(np.abs(moments.hamiltonian.trap).max(axis=1)))
    entangled = OF_WIDTH * _shallowness(ground.model) * (1 + held)
    own = np.sqrt(noise**2 + gaps**2 + (drift**2 + entangled**2)[:, None])

    limit, tail = course.long_time_ratio
    squares, of_limit = own**2, tail**2 + (limit * own[-1, 0]) ** 2
    for one, other, share in (course, smaller, 1), (smaller, longer, OF_STEP):
        apart = share * _distance(one, other, steps, shapes)
        squares += apart**2
        moved = share * abs(other.long_time_ratio[0] - one.long_time_ratio[0])
        of_limit += np.fmax(moved, limit * apart[-1, 0]) ** 2
    relative = course.between(np.maximum(_pooled(np.sqrt(squares)), first), times)
    values = course.widths(times, course.centre.shapes(times)).reshape(-1, 4)
    values = np.column_stack([values[:, 0] / values[:, 1], values])
    series = dict(zip(NAMES, (relative * values).T, strict=True))
    return Errors(series | {"asymptotic_aspect_ratio": np.sqrt(of_limit)})


def _pooled(shares: np.ndarray) -> np.ndarray:
    """One error may come out small by chance, so each gets the largest of its kind.

    The last axis is that of the `NAMES`. The ratio and the widths in position are one kind.
    """
    kinds = np.split(shares, [3], axis=-1)
    return np.concatenate(
        [np.broadcast_to(x.max(axis=-1, keepdims=True), x.shape) for x in kinds], -1
    )


def _shallowness(model: Model) -> float:
    trap = model.trap
    return float(trap.frequencies.max() / trap.depth) ** 2 if isinstance(trap, Tweezer) else 0.0


def beyond_noise(shares: np.ndarray) -> np.ndarray:
    """At each step, the most that their mean has so far exceeded twice its noise."""
    excess = np.abs(shares.mean(axis=1)) - 2 * noise_of(shares.swapaxes(0, 1))
    return np.maximum.accumulate(np.maximum(excess, 0))


def _rows(shifts: np.ndarray) -> np.ndarray:
    """The shifts of the logarithms of all `NAMES`, from those of two widths or of all four."""
    rest = np.zeros((*shifts.shape[:-1], len(WIDTHS) - shifts.shape[-1]))
    return np.concatenate([shifts[..., :1] - shifts[..., 1:2], shifts, rest], axis=-1)


def _distance(one: Course, other: Course, steps: np.ndarray, shapes: np.ndarray) -> np.ndarray:
    """The largest so far, for two curves may cross. Past a companion's end it grows with the time.

    A momentum width is noisy at each step, so for it that is the root mean square so far.
    """
    ratios = other.widths(steps, shapes) / one.widths(steps, shapes)
    apart = np.abs(_rows(np.log(ratios).reshape(-1, 4)))
    counts = np.isfinite(apart[:, -2:]).cumsum(axis=0)
    typical = np.sqrt(np.nancumsum(apart[:, -2:] ** 2, axis=0) / counts)
    end = min(one.moments.time[-1], other.moments.time[-1])
    later = np.where(steps > end, steps / (end or np.nan), 1)
    return np.hstack([np.fmax.accumulate(apart[:, :-2]), typical]) * later[:, None]

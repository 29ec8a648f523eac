"""Derivatives in the times at which a run is looked at. They need no further run."""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import PyTree

from ...errors import InputError
from ...runs import Run
from ...runs.derivatives.rule import check_smooth, difference
from ...runs.results import with_state
from ..basis import Gaussians, State, centre_after, from_point, to_point
from ..integrals import Kernel, Operator
from ..observables import expectation, widths
from ..solvers import Motion, Tikhonov

NUDGE = 1e-6  # in 1/ω
LARGEST_EPSILON = 1e-8  # no step has to follow this velocity, so it needs hardly any damping


def time_columns(
    run: Run, function: Callable[[Any], PyTree], indices: Sequence[int], kernel: Kernel
) -> list[PyTree]:
    """The slope of `function` in each of these times, from the velocity of the state there."""
    if run.parts:
        raise InputError("a mixture has no derivative in the times: simulate each of model.parts")
    check_smooth(function, run)
    model, value, slopes = run.model, function(run), []
    kernel, step = kernel.on(model.system), NUDGE / float(model.trap.mean_frequency)
    for index in indices:
        time, state = float(run.times[index]), run.states[index]
        frequencies = model.frequencies(time)
        potential = run.ground.potential if model.protocol is None else model.potential(time)
        hamiltonian = Operator.hamiltonian(potential, frequencies)
        motion = Motion(kernel, hamiltonian, run.method.equations, Tikhonov(LARGEST_EPSILON))
        sides = []
        for shift in (-step, step):
            centre = centre_after(state.centre, frequencies, shift)
            weights, shapes = _drifted(motion, state.gaussians, shift)
            moved = State(weights, shapes, centre, state.system)
            sizes = [x for space in ("position", "momentum") for x in widths(moved, space, kernel)]
            sides.append(function(with_state(run, index, time + shift, moved, sizes)))
        slopes.append(difference(value, sides[0], sides[1], 2 * step))
    return slopes


@jax.jit
def _drifted(motion: Motion, state: Gaussians, shift: float) -> Gaussians:
    point = to_point(state)
    weights, shapes = from_point(point + shift * motion.vf(0.0, point, None), motion.directions)
    energy = motion.equations.subtracted(expectation(motion.kernel, motion.hamiltonian, state))
    return Gaussians(weights * jnp.exp(-1j * energy * shift), shapes)

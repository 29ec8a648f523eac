"""Any state, forward or backward in time."""

import dataclasses
import warnings
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Scalar

from .._checks import check_finite, check_type, real_array
from ..basis import Gaussians, State, centre_after
from ..errors import AccuracyWarning
from ..integrals import Kernel, Operator
from ..model import Model, Potential, Trap
from ..observables import check_state, expectation, overlap
from ..solvers import Motion, propagate, start_position
from .expansion import LARGEST_CORRECTION, motion_for
from .simulate import job_for


def evolve(
    state: State, potential: Potential, time: float, trap: Trap | None = None, **options: Any
) -> State:
    """exp(−iHt) of a state, in free space or in a trap. The time may be negative.

    The result has norm 1, and the phase of the relative motion; `State` keeps none for the centre
    of mass. JAX cannot transform this function: for that, see `observe`.

    Args:
        options: `stepper`, `regularisation`, `equations` and `kernel`, as in `simulate`.

    >>> import tdecg_opt as td
    >>> ground = td.ground_state(td.Model((1, 1)))
    >>> there = evolve(ground.state, ground.potential, 1.0)
    >>> round(float(td.overlap(ground.state, evolve(there, ground.potential, -1.0)).real), 5)
    1.0
    """
    check_state(state)
    check_type("potential", potential, Potential, "model.potential()")
    check_type("trap", trap, Trap | None, "Trap(0.615, 1.63)")
    check_finite("time", time := float(real_array("time", time)))
    if time < 0:  # H is real, so conjugation reverses time
        return _conjugate(evolve(_conjugate(state), potential, -time, trap, **options))

    model = Model(state.atoms, trap, potential)
    job = job_for(model, basis=len(state.weights), **options)
    settings, frequencies = job.settings, None if trap is None else trap.frequencies
    if trap is not None:
        settings = dataclasses.replace(settings, stepper=settings.stepper.unrestored())
    kernel = job.kernel.on(state.system)
    motion = motion_for(Operator.hamiltonian(potential, frequencies), settings, kernel)
    start = _normalised(state, kernel)
    position = start_position(motion, start, expectation(kernel, motion.hamiltonian, start))
    with job.machine(model):
        for position in propagate(motion, settings.stepper, position, time):  # noqa: B007, B020
            pass

    error = float(position.drift + jnp.abs(position.correction))
    if error > LARGEST_CORRECTION * state.system.total * float(model.trap.mean_frequency):
        message = f"the steps changed the energy by {error:.2g}: take a smaller tolerance"
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    phase = np.exp(-1j * settings.equations.subtracted(position.energy) * time)
    centre = centre_after(state.centre, jnp.zeros(2) if frequencies is None else frequencies, time)
    return State(position.state.weights * phase, position.state.shapes, centre, state.system)


def tangent_mismatch(state: State, potential: Potential, **options: Any) -> Scalar:
    """|⟨Ψ|iΨ̇ − HΨ⟩| in free space, the paper's δ_FS. The options are as in `evolve`.

    If it is zero, the Lagrangian equations and McLachlan's are the same.
    """
    check_state(state)
    job = job_for(Model(state.atoms, None, potential), basis=len(state.weights), **options)
    motion = motion_for(Operator.hamiltonian(potential), job.settings, job.kernel.on(state.system))
    return _mismatch(motion, _normalised(state, job.kernel))


_mismatch = jax.jit(Motion.mismatch)


def _normalised(state: State, kernel: Kernel) -> Gaussians:
    return Gaussians(state.weights / jnp.sqrt(overlap(state, state, kernel).real), state.shapes)


def _conjugate(state: State) -> State:
    return State(state.weights.conj(), state.shapes.conj(), state.centre.conj(), state.system)

"""Any state, forward or backward in time."""

import dataclasses
from typing import TypedDict, Unpack

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Scalar

from ..._support.checks import check_finite, check_type, real_array
from ...errors import ConvergenceError
from ...model import Model, Potential, Trap
from ...observables.checks import check_trap
from ...runs import Method, job_for
from ...runs.execution.cost import check_steps
from ..basis import Gaussians, State, centre_after
from ..integrals import Kernel, Operator
from ..observables import check_gaussians, check_harmonic, expectation, overlap
from ..settings import kernel_of
from ..solvers import Equations, Motion, Regularisation, Stepper, propagate, start_position
from ..stages.cost import MOST_STEPS
from ..stages.expansion import LARGEST_CORRECTION, motion_for
from ..stages.solver import machine_for


class MotionOptions(TypedDict, total=False):
    """The options of `simulate` that bear on the motion."""

    method: Method | None
    stepper: Stepper | None
    regularisation: Regularisation | None
    equations: Equations | None
    kernel: Kernel | None


def evolve(
    state: State,
    potential: Potential,
    time: float,
    trap: Trap | None = None,
    **options: Unpack[MotionOptions],
) -> State:
    """exp(−iHt) of a state, in free space or in a trap. The time may be negative.

    The result has norm 1, and the phase of the relative motion; `State` keeps none for the centre
    of mass, nor for the twin in an odd state. JAX cannot transform this function: see `observe`.

    Args:
        options: a `method`; or its `stepper`, `regularisation`, `equations` and `kernel`.

    >>> import tdecg_opt as td
    >>> ground = td.ground_state(td.Model((1, 1)))
    >>> there = evolve(ground.state, ground.potential, 1.0)
    >>> print(td.overlap(ground.state, evolve(there, ground.potential, -1.0)).real)
    1.00000
    """
    check_gaussians("evolve", state)
    check_type("potential", potential, Potential, "model.potential()")
    check_type("trap", trap, Trap | None, "Trap(0.615, 1.63)")
    check_finite("time", time := float(real_array("time", time)))
    if time < 0:  # H is real, so conjugation reverses time
        return _conjugate(evolve(_conjugate(state), potential, -time, trap, **options))

    model, directions = _model_of(state, potential, trap), state.system.directions
    job = job_for(model, basis=len(state.weights), **options)
    settings, frequencies = job.settings, None if trap is None else trap.frequencies
    if trap is not None:
        settings = dataclasses.replace(settings, stepper=settings.stepper.unrestored())
    kernel = kernel_of(job.method).on(state.system)
    if trap is not None or settings.stepper.fixed_step is not None:
        check_steps(
            settings.stepper.expected_steps(time, float(model.trap.mean_frequency)), MOST_STEPS
        )
    motion = motion_for(Operator.hamiltonian(potential, frequencies, directions), settings, kernel)
    start = _normalised(state, kernel)
    position = start_position(motion, start, expectation(kernel, motion.hamiltonian, start))
    with machine_for(model, job.settings.basis, kernel_of(job.method)):
        for position in propagate(motion, settings.stepper, position, time):  # noqa: B007, B020
            pass

    error = float(position.drift + jnp.abs(position.correction))
    if error > LARGEST_CORRECTION * state.system.total * float(model.trap.mean_frequency):
        raise ConvergenceError(
            f"the steps changed the energy by {error:.2g}: take a smaller tolerance"
        )
    phase = np.exp(-1j * settings.equations.subtracted(position.energy) * time)
    centre = centre_after(
        state.centre, jnp.zeros(directions) if frequencies is None else frequencies, time
    )
    return State(position.state.weights * phase, position.state.shapes, centre, state.system)


def tangent_mismatch(
    state: State, potential: Potential, **options: Unpack[MotionOptions]
) -> Scalar:
    """|⟨Ψ|iΨ̇ − HΨ⟩| in free space, the paper's δ_FS. The options are as in `evolve`.

    If it is zero, the Lagrangian equations and McLachlan's are the same.
    """
    check_gaussians("tangent_mismatch", state)
    job = job_for(_model_of(state, potential, None), basis=len(state.weights), **options)
    free = Operator.hamiltonian(potential, None, state.system.directions)
    motion = motion_for(free, job.settings, kernel_of(job.method).on(state.system))
    return _mismatch(motion, _normalised(state, kernel_of(job.method)))


_mismatch = jax.jit(Motion.mismatch)


def _model_of(state: State, potential: Potential, trap: Trap | None) -> Model:
    """A model from which to take the defaults that suit the state."""
    check_trap(state, trap)
    check_harmonic(trap)
    return Model(
        state.atoms, trap or Trap(*[1.0] * state.system.directions), potential, None, state.parity
    )


def _normalised(state: State, kernel: Kernel) -> Gaussians:
    return Gaussians(state.weights / jnp.sqrt(overlap(state, state, kernel).real), state.shapes)


def _conjugate(state: State) -> State:
    return State(state.weights.conj(), state.shapes.conj(), state.centre.conj(), state.system)

"""A state in position or momentum space, and the checks that all observables share."""

import jax
import jax.numpy as jnp
import numpy as np

from ..._support.checks import check_type
from ..._support.tracing import is_traced
from ...errors import InputError
from ...model import Trap, Tweezer
from ...runs import Space
from ...runs.observables import check_space
from ..basis import State
from ..integrals import invert_symmetric

NO_TWEEZER = "CorrelatedGaussians take only a harmonic Trap, not a Tweezer, which needs MonteCarlo"


def check_state(state: State, space: Space = "position") -> None:
    check_type("state", state, State, "run.states[0]")
    if not is_traced(state.weights) and np.isnan(state.weights).any():
        raise InputError(
            "this state holds NaN, since it cannot be trusted: see its result's doubts"
        )
    check_space(space)


def check_trap(state: State, trap: Trap | None) -> None:
    check_type("trap", trap, Trap | None, "Trap(0.615, 1.63)")
    if isinstance(trap, Tweezer):
        raise InputError(NO_TWEEZER)
    if trap is not None and trap.directions != state.system.directions:
        raise InputError(
            f"the trap has {trap.directions} directions, but the state {state.system.directions}"
        )


def check_plane(name: str, state: State) -> None:
    check_state(state)
    if state.system.directions != 2:
        raise InputError(
            f"{name} is for the plane, but this state is in {state.system.directions}D"
        )


def in_space(state: State, space: Space) -> State:
    """The state itself, or its unitary Fourier transform."""
    return state if space == "position" else _transformed(state)


@jax.jit
def _transformed(state: State) -> State:
    """A normalised Gaussian turns into the one with the inverse shape, times a phase."""
    inverse, pivots = invert_symmetric(state.shapes)
    outside = jnp.angle(state.centre) @ (1 - state.system.twin_quanta)
    phases = 1j ** len(state.system.odd) * jnp.exp(
        -0.5j * (jnp.angle(pivots).sum(axis=(1, 2)) + outside)
    )
    return State(state.weights * phases, inverse, 1 / state.centre, state.system)

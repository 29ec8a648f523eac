"""A state in position or momentum space, and what the Gaussians refuse."""

import jax
import jax.numpy as jnp

from ...errors import InputError
from ...model import Trap, Tweezer
from ...observables.checks import check_state
from ...observables.integrals import refuse
from ...runs import Space, Wavefunction
from ..basis import State
from ..integrals import invert_symmetric

NO_TWEEZER = "CorrelatedGaussians take only a harmonic Trap, not a Tweezer, which needs MonteCarlo"


def check_gaussians(name: str, state: Wavefunction) -> None:
    """Refuse a state of another kind, for the function with this name."""
    check_state(state)
    if not isinstance(state, State):
        refuse(name, state)


def check_harmonic(trap: Trap | None) -> None:
    if isinstance(trap, Tweezer):
        raise InputError(NO_TWEEZER)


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

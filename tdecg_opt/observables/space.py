"""A state in position space or in momentum space."""

from typing import Literal, get_args

import jax
import jax.numpy as jnp

from .._checks import check_type
from ..basis import State
from ..errors import InputError
from ..integrals import invert_symmetric

Space = Literal["position", "momentum"]


def check_state(state: State, space: Space = "position") -> None:
    check_type("state", state, State, "run.states[0]")
    if space not in get_args(Space):
        raise InputError(f'space must be "position" or "momentum", not {space!r}')


def in_space(state: State, space: Space) -> State:
    """The state itself, or its unitary Fourier transform up to a global phase."""
    return state if space == "position" else _transformed(state)


@jax.jit
def _transformed(state: State) -> State:
    """A normalised Gaussian turns into the one with the inverse shape, times a phase."""
    inverse, pivots = invert_symmetric(state.shapes)
    phases = jnp.exp(-0.5j * jnp.angle(pivots).sum(axis=(1, 2)))
    return State(state.weights * phases, inverse, 1 / state.centre)

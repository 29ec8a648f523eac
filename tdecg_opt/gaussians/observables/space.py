"""A state in position or momentum space, and the checks that all observables share."""

from typing import Any, Literal, get_args

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from ..._checks import check_finite, check_type, real_array
from ...errors import InputError
from ...model import AXES, Trap
from ...runs import Axis, Space
from ...runs.shots import checked_axes
from ..basis import State
from ..integrals import invert_symmetric

Spin = Literal["up", "down"] | None


def check_state(state: State, space: Space = "position") -> None:
    check_type("state", state, State, "run.states[0]")
    if space not in get_args(Space):
        raise InputError(f'space must be "position" or "momentum", not {space!r}')


def check_trap(state: State, trap: Trap | None) -> None:
    check_type("trap", trap, Trap | None, "Trap(0.615, 1.63)")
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


def grid_axes(state: State, x: Axis, y: Axis | None, z: Axis | None) -> list[Array]:
    """Those that are given: the first few of the state's directions."""
    given = {name: axis for name, axis in zip(AXES, (x, y, z), strict=True) if axis is not None}
    if not AXES[: state.system.directions].startswith("".join(given)):
        raise InputError(
            f"a state in {state.system.directions}D has no grid in {', '.join(given)}: give its "
            "first axes, and the others are integrated over"
        )
    return checked_axes(**given)


def checked_points(name: str, points: Any, shape: tuple[int, ...]) -> Array:
    """An array whose last axes have this shape."""
    try:
        array = real_array(name, points, jnp.asarray(points).ndim)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of real numbers, not {points!r}") from error
    if array.shape[-len(shape) :] != shape:
        raise InputError(f"the shape of {name} must end in {shape}, but is {array.shape}")
    check_finite(name, array)
    return array


def atoms_with(spin: Spin, state: State) -> np.ndarray:
    """Their indices; those of all atoms for None."""
    if spin not in ("up", "down", None):
        raise InputError(f'spin must be "up", "down" or None, not {spin!r}')
    up, down = np.split(np.arange(state.system.total), state.atoms[:1])
    return {"up": up, "down": down, None: np.append(up, down)}[spin]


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

"""The checks of an observable's input."""

from collections.abc import Sized
from typing import Literal, get_args

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from .._support.checks import check_finite, check_type, real_array
from .._support.tracing import is_traced
from ..errors import InputError
from ..model import AXES, Trap
from ..runs.shots import Axis, Space, checked_axes
from ..runs.state import Wavefunction

Spin = Literal["up", "down"] | None


def check_state(state: Wavefunction, space: Space = "position") -> None:
    check_type("state", state, Wavefunction, "run.states[0]")
    if not is_traced(state) and state.is_unknown:
        raise InputError(
            "this state holds NaN, since it cannot be trusted: see its result's doubts"
        )
    if space not in get_args(Space):
        raise InputError(f'space must be "position" or "momentum", not {space!r}')


def check_plane(name: str, state: Wavefunction) -> None:
    if state.system.directions != 2:
        raise InputError(
            f"{name} is for the plane, but this state is in {state.system.directions}D"
        )


def check_trap(state: Wavefunction, trap: Trap | None) -> None:
    check_type("trap", trap, Trap | None, "Trap(0.615, 1.63)")
    if trap is not None and trap.directions != state.system.directions:
        raise InputError(
            f"the trap has {trap.directions} directions, but the state {state.system.directions}"
        )


def grid_axes(state: Wavefunction, x: Axis, y: Axis | None, z: Axis | None) -> list[Array]:
    """The axes that are given, which must be the first few of the state's directions."""
    given = {name: axis for name, axis in zip(AXES, (x, y, z), strict=True) if axis is not None}
    if not AXES[: state.system.directions].startswith("".join(given)):
        raise InputError(
            f"a state in {state.system.directions}D has no grid in {', '.join(given)}: give its "
            "first axes, and the others are integrated over"
        )
    return checked_axes(**given)


def checked_point(other: Axis, axes: Sized) -> Array:
    """Where the other atom of a pair is, with a number for each axis of the grid."""
    (point,) = checked_axes(other=other)
    if len(point) != len(axes):
        names = ", ".join(AXES[: len(axes)])
        raise InputError(f"other must be one point ({names}), not {len(point)} numbers")
    return point


def checked_points(name: str, points: ArrayLike, shape: tuple[int, ...]) -> Array:
    """The points as an array, whose last axes must have this shape."""
    try:
        array = real_array(name, points, jnp.asarray(points).ndim)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of real numbers, not {points!r}") from error
    if array.shape[-len(shape) :] != shape:
        raise InputError(f"the shape of {name} must end in {shape}, but is {array.shape}")
    check_finite(name, array)
    return array


def atoms_with(spin: Spin, state: Wavefunction) -> np.ndarray:
    """The indices of the atoms with this spin, or of all atoms for None."""
    if spin not in ("up", "down", None):
        raise InputError(f'spin must be "up", "down" or None, not {spin!r}')
    up, down = np.split(np.arange(state.system.total), state.atoms[:1])
    return {"up": up, "down": down, None: np.append(up, down)}[spin]

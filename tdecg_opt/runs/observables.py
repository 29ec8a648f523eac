"""What the observables of all methods share: the checks of their input, and who answers."""

import functools
from collections.abc import Callable, Sized
from typing import Any, Literal, TypeVar, cast, get_args

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from .._support.checks import check_finite, check_positive, real_array
from ..errors import InputError
from ..model import AXES
from .shots import Axis, Space, checked_axes
from .state import Wavefunction

F = TypeVar("F", bound=Callable[..., Any])
Spin = Literal["up", "down"] | None
OBSERVABLES: dict[str, Callable[..., Any]] = {}  # by their names


def observable(closed_form: F) -> F:
    """A function of states with closed forms. Any other state answers for itself, or refuses."""

    @functools.wraps(closed_form)
    def function(*arguments: Any, **named: Any) -> Any:
        for state in (*arguments, *named.values()):
            if isinstance(state, Wavefunction) and not state.has_closed_forms:
                return state.observable(closed_form.__name__)(*arguments, **named)
        return closed_form(*arguments, **named)

    OBSERVABLES[closed_form.__name__] = function
    return cast(F, function)


def check_space(space: Space) -> None:
    if space not in get_args(Space):
        raise InputError(f'space must be "position" or "momentum", not {space!r}')


def grid_axes(state: Wavefunction, x: Axis, y: Axis | None, z: Axis | None) -> list[Array]:
    """Those that are given: the first few of the state's directions."""
    given = {name: axis for name, axis in zip(AXES, (x, y, z), strict=True) if axis is not None}
    if not AXES[: state.system.directions].startswith("".join(given)):
        raise InputError(
            f"a state in {state.system.directions}D has no grid in {', '.join(given)}: give its "
            "first axes, and the others are integrated over"
        )
    return checked_axes(**given)


def checked_distance(distance: Any) -> Array:
    check_positive("distance", checked := real_array("distance", distance))
    return checked


def checked_point(other: Axis, axes: Sized) -> Array:
    """Where the other atom of a pair is, with a number for each axis of the grid."""
    (point,) = checked_axes(other=other)
    if len(point) != len(axes):
        names = ", ".join(AXES[: len(axes)])
        raise InputError(f"other must be one point ({names}), not {len(point)} numbers")
    return point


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


def atoms_with(spin: Spin, state: Wavefunction) -> np.ndarray:
    """Their indices; those of all atoms for None."""
    if spin not in ("up", "down", None):
        raise InputError(f'spin must be "up", "down" or None, not {spin!r}')
    up, down = np.split(np.arange(state.system.total), state.atoms[:1])
    return {"up": up, "down": down, None: np.append(up, down)}[spin]

"""A state in position space or in momentum space."""

from typing import Literal, get_args

from .._checks import check_type
from ..basis import State
from ..errors import InputError

Space = Literal["position", "momentum"]


def check_state(state: State, space: Space = "position") -> None:
    check_type("state", state, State, "run.states[0]")
    if space not in get_args(Space):
        raise InputError(f'space must be "position" or "momentum", not {space!r}')

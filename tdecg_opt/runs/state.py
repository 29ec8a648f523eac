"""What the states of all methods have in common."""

import abc
import dataclasses
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import equinox as eqx
from jaxtyping import Array

from ..model import AXES, System

WIDTHS = ("width_x", "width_y", "momentum_width_x", "momentum_width_y")  # those of the plane


def width_names(directions: int) -> tuple[str, ...]:
    """The names of the widths in position, and then of those in momentum."""
    return tuple(
        f"{kind}_{axis}" for kind in ("width", "momentum_width") for axis in AXES[:directions]
    )


NO_WIDTHS: dict[str, Any] = dict.fromkeys(width_names(len(AXES)))


class Wavefunction(eqx.Module):
    """The state of the atoms at one time. Each method has its own kind."""

    system: eqx.AbstractVar[System]
    is_measured: ClassVar[bool] = False  # whether it is known only from a camera's shots

    @property
    def atoms(self) -> tuple[int, int]:
        return self.system.atoms

    @property
    def parity(self) -> str:
        """The directions in which it is odd, as in "xy"; or "even"."""
        return self.system.parity

    @property
    @abc.abstractmethod
    def is_unknown(self) -> bool:
        """Whether it holds NaN, as it does at a time that cannot be trusted."""

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array], system: System, method: Any) -> Self:
        """The state whose `arrays_of` a file has kept."""
        return cls(**arrays, system=system)  # pyright: ignore[reportCallIssue]

    def summary(self) -> dict[str, Any]:
        """What a report says of it."""
        return {}


def arrays_of(module: eqx.Module) -> dict[str, Any]:
    """The fields that hold numbers, which are what a file keeps of a state or a report."""
    fields = (field for field in dataclasses.fields(module) if not field.metadata.get("static"))
    return {field.name: getattr(module, field.name) for field in fields}

"""What the states of all methods have in common."""

import dataclasses
from collections.abc import Callable
from typing import Any, ClassVar

import equinox as eqx

from ..errors import InputError
from ..model import AXES, System

WIDTHS = ("width_x", "width_y", "momentum_width_x", "momentum_width_y")  # those of the plane


def width_names(directions: int) -> tuple[str, ...]:
    """Those in position, and then those in momentum."""
    return tuple(
        f"{kind}_{axis}" for kind in ("width", "momentum_width") for axis in AXES[:directions]
    )


NO_WIDTHS: dict[str, Any] = dict.fromkeys(width_names(len(AXES)))


class Wavefunction(eqx.Module):
    """The state of the atoms at one time. Each method has its own kind."""

    system: eqx.AbstractVar[System]
    has_closed_forms: ClassVar[bool] = False

    @property
    def atoms(self) -> tuple[int, int]:
        return self.system.atoms

    @property
    def parity(self) -> str:
        """The directions in which it is odd, as in "xy"; or "even"."""
        return self.system.parity

    def observable(self, name: str) -> Callable[..., Any]:
        """Without closed forms: its own version of the public function of this name."""
        raise InputError(
            f"{name} needs the closed forms of Gaussians, and this state has none: solve the model "
            "with method=CorrelatedGaussians(), or take means over the shots of sample"
        )

    def summary(self) -> dict[str, Any]:
        """What a report says of it."""
        return {}


def arrays_of(module: eqx.Module) -> dict[str, Any]:
    """Its fields that hold numbers, by their names: what a file keeps of a state or a report."""
    fields = (field for field in dataclasses.fields(module) if not field.metadata.get("static"))
    return {field.name: getattr(module, field.name) for field in fields}

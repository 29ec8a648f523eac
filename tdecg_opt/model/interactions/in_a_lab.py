"""Interactions that a `Lab` makes. They remember its units, to keep their meaning in another."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any, ClassVar, Self

import equinox as eqx
from jaxtyping import Scalar, ScalarLike

from ..._support.checks import positive_number
from ..._support.summary import Described
from ..._support.tracing import is_traced

LabUnits = tuple[float, float]  # ω/2π in Hz, and the oscillator length in metres


class InALab(Described):
    """An interaction whose strength has a `unit` of its own, beside oscillator units.

    Attributes:
        lab_units: those of the `Lab` that made it, if one did.
        traced_unit: stands in for the `unit` while JAX differentiates in that lab's frequencies.
    """

    unit: eqx.AbstractVar[float]
    lab_units: eqx.AbstractVar[LabUnits | None]
    has_unit_of_length: ClassVar[bool] = True  # or else of energy
    traced_unit: Scalar | None = eqx.field(default=None, kw_only=True, repr=False)

    def _set_units(
        self, unit: ScalarLike, lab_units: Sequence[float] | None, traced: Scalar | None
    ) -> None:
        unit = unit if traced is None else traced
        if is_traced((unit, lab_units)):
            own: dict[str, Any] = {"unit": 1.0, "traced_unit": unit, "lab_units": None}
        else:
            units = lab_units and tuple(positive_number("each lab unit", x) for x in lab_units)
            own = {"unit": positive_number("unit", unit), "lab_units": units}
        for name, value in own.items():
            setattr(self, name, value)

    @property
    def unit_size(self) -> Scalar | float:
        return self.unit if self.traced_unit is None else self.traced_unit

    def in_units(self, units: LabUnits) -> Self:
        """The same interaction, for a lab with these units."""
        if self.lab_units is None:
            return self
        if not is_traced(units) and all(map(math.isclose, self.lab_units, units)):
            return self
        energy, length = (old / new for old, new in zip(self.lab_units, units, strict=True))
        unit = length if self.has_unit_of_length else energy
        factors = {"unit": unit, "omega_z": energy, "omega_perp": energy, "sigma": length}
        given = {name: getattr(self, name, None) for name in factors}
        changes = {name: factors[name] * x for name, x in given.items() if x is not None}
        return dataclasses.replace(self, **changes, lab_units=units)

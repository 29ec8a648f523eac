"""Interactions that a `Lab` makes. They remember its units, to keep their meaning in another."""

import dataclasses
import math
from collections.abc import Sequence
from typing import ClassVar, Self

import equinox as eqx

from ..._support.checks import positive_number
from ..._support.summary import Described

LabUnits = tuple[float, float]  # ω/2π in Hz, and the oscillator length in metres


def checked_units(units: Sequence[float] | None) -> LabUnits | None:
    if units is None:
        return None
    frequency, length = (positive_number("each of the lab_units", each) for each in units)
    return frequency, length


class InALab(Described):
    """An interaction whose strength has a `unit` of its own, beside oscillator units.

    Attributes:
        lab_units: those of the `Lab` that made it, if one did.
    """

    unit: eqx.AbstractVar[float]
    lab_units: eqx.AbstractVar[LabUnits | None]
    has_unit_of_length: ClassVar[bool] = True  # or else of energy

    def in_units(self, units: LabUnits) -> Self:
        """The same interaction, for a lab with these units."""
        if self.lab_units is None or all(map(math.isclose, self.lab_units, units)):
            return self
        energy, length = (old / new for old, new in zip(self.lab_units, units, strict=True))
        unit = length if self.has_unit_of_length else energy
        factors = {"unit": unit, "omega_z": energy, "omega_perp": energy, "sigma": length}
        given = {name: getattr(self, name, None) for name in factors}
        changes = {name: factors[name] * x for name, x in given.items() if x is not None}
        return dataclasses.replace(self, **changes, lab_units=units)

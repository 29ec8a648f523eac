"""Between laboratory units and those with ħ = M = ω = 1."""

import dataclasses
import math

from scipy import constants

from .._checks import positive_number
from .interactions.quasi_2d import Quasi2D
from .trap import Trap

LITHIUM_6 = 6.0151228874  # in atomic mass units
BOHR_RADIUS = constants.value("Bohr radius")


@dataclasses.dataclass(frozen=True)
class Lab:
    """A trap by its frequencies in Hz (not 2π times them), and an atom by its mass in u.

    The unit of frequency is ω = √(ω_x ω_y).

    >>> lab = Lab(1280, 3380)
    >>> round(lab.time_unit * 1e6, 1), round(lab.length_unit * 1e6, 3)  # in µs and µm
    (76.5, 0.899)
    """

    frequency_x: float
    frequency_y: float
    mass: float = LITHIUM_6

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            positive_number(field.name, getattr(self, field.name))

    @property
    def trap(self) -> Trap:
        ratio = math.sqrt(self.frequency_x / self.frequency_y)
        return Trap(ratio, 1 / ratio)

    @property
    def time_unit(self) -> float:
        """1/ω in seconds."""
        return 1 / (2 * math.pi * math.sqrt(self.frequency_x * self.frequency_y))

    @property
    def length_unit(self) -> float:
        """√(ħ/Mω) in metres."""
        return math.sqrt(constants.hbar * self.time_unit / (self.mass * constants.atomic_mass))

    def interaction(self, a3d: float, frequency_z: float) -> Quasi2D:
        """From a3D in Bohr radii, in which a fit reports it too, and the tight trap in Hz."""
        omega_z = 2 * math.pi * positive_number("frequency_z", frequency_z) * self.time_unit
        return Quasi2D(a3d, omega_z, unit=BOHR_RADIUS / self.length_unit)

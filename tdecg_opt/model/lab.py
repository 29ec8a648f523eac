"""Between laboratory units and those with ħ = M = ω = 1."""

import dataclasses
import math
from collections.abc import Sequence

from scipy import constants

from .._support.checks import is_quantity, magnitude, positive_number
from .._support.tracing import is_traced
from ..errors import InputError
from .interactions.contact import Quasi1D
from .interactions.in_a_lab import LabUnits
from .interactions.in_space import Scattering3D
from .interactions.quasi_2d import Binding, Feshbach, Quasi2D
from .trap import Trap

LITHIUM_6 = 6.0151228874  # in atomic mass units
MASSES = (1.0, 300.0)
BOHR_RADIUS = constants.value("Bohr radius")


@dataclasses.dataclass(frozen=True)
class Lab:
    """A trap by its frequencies in Hz (not 2π times them), and an atom by its mass in u.

    It has a frequency for each direction in which the atoms move; a tight trap belongs to the
    interaction. The unit of frequency is their geometric mean, ω. JAX can differentiate in the
    frequencies, and in all that its methods take.

    >>> lab = Lab(1280, 3380)
    >>> print(lab.time_unit * 1e6, lab.length_unit * 1e6)  # in µs and µm
    76.5 0.899
    """

    frequency_x: float
    frequency_y: float | None = None
    mass: float = LITHIUM_6
    frequency_z: float | None = None

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            if field.default is not None or getattr(self, field.name) is not None:
                given, is_mass = getattr(self, field.name), field.name == "mass"
                number = (
                    positive_number("mass", given, "u") if is_mass else _hertz(field.name, given)
                )
                object.__setattr__(self, field.name, number)
        if not MASSES[0] <= self.mass <= MASSES[1]:
            raise InputError(
                f"no atom has a mass of {self.mass:g} u. The third argument is the mass, in atomic "
                "mass units: give a third frequency as frequency_z=..."
            )
        if self.frequency_y is None and self.frequency_z is not None:
            raise InputError("a trap with frequency_z needs frequency_y too")

    @property
    def frequencies(self) -> list[float]:
        """The trap's frequencies in Hz."""
        each = self.frequency_x, self.frequency_y, self.frequency_z
        return [frequency for frequency in each if frequency is not None]

    @property
    def frequency_unit(self) -> float:
        """ω/2π in Hz. It is also the unit of energy, over h."""
        return math.prod(self.frequencies) ** (1 / len(self.frequencies))

    @property
    def trap(self) -> Trap:
        return Trap(*(frequency / self.frequency_unit for frequency in self.frequencies))

    @property
    def time_unit(self) -> float:
        """1/ω in seconds."""
        return 1 / (2 * math.pi * self.frequency_unit)

    @property
    def length_unit(self) -> float:
        """√(ħ/Mω) in metres."""
        return (constants.hbar * self.time_unit / (self.mass * constants.atomic_mass)) ** 0.5

    @property
    def units(self) -> LabUnits:
        """The `frequency_unit` and the `length_unit`."""
        return self.frequency_unit, self.length_unit

    def interaction(self, a3d: float, frequency_z: float) -> Quasi2D | Quasi1D:
        """The interaction for a3D in Bohr radii, and the tight trap in Hz.

        That trap lies across the plane, or all around the line.
        """
        if len(self.frequencies) == 3:
            raise InputError("in three dimensions there is no tight trap: take Lab.scattering")
        kind = Quasi1D if len(self.frequencies) == 1 else Quasi2D
        return kind(
            _in_bohr_radii("a3d", a3d),
            self._tight(frequency_z),
            unit=self._bohr_radius,
            lab_units=self.units,
        )

    def scattering(self, a3d: float, effective_range: float) -> Scattering3D:
        """The interaction in space, from a3D and r_e in Bohr radii. a3D may be infinite."""
        lengths = _in_bohr_radii("a3d", a3d), _in_bohr_radii("effective_range", effective_range)
        return Scattering3D.of_length(*lengths, self._bohr_radius, self.units)

    def at_field(self, field: float, states: Sequence[int], frequency_z: float) -> Feshbach:
        """⁶Li in the plane: the field in gauss, the mixture such as (1, 3), and the tight trap."""
        self.check_lithium()
        try:
            gauss = magnitude("field", field, "G")
        except InputError:  # Pint keeps the gauss apart from the tesla
            gauss = 1e4 * magnitude("field", field, "T")
        return Feshbach(
            gauss, states, self._tight(frequency_z), self._bohr_radius, lab_units=self.units
        )

    def check_lithium(self) -> None:
        if not math.isclose(self.mass, LITHIUM_6, rel_tol=0.01):
            raise InputError(f"the field gives the interaction of ⁶Li only, not of {self.mass} u")

    def with_binding(self, binding_energy: float, frequency_z: float) -> Binding:
        """The interaction in a plane, from the dimer's binding and the tight trap in Hz."""
        hertz, tight = magnitude("binding_energy", binding_energy, "Hz"), self._tight(frequency_z)
        return Binding(hertz, tight, unit=1 / self.frequency_unit, lab_units=self.units)

    def _tight(self, frequency: float) -> float:
        return _hertz("frequency_z", frequency) / self.frequency_unit

    @property
    def _bohr_radius(self) -> float:
        return BOHR_RADIUS / self.length_unit


def _hertz(name: str, frequency: float) -> float:
    return frequency if is_traced(frequency) else positive_number(name, frequency, "Hz")


def _in_bohr_radii(name: str, length: float) -> float:
    return magnitude(name, length, "m") / BOHR_RADIUS if is_quantity(length) else length

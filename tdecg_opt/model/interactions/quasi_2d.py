"""The 2D scattering of atoms that a tight trap holds in a plane."""

import abc
import math
from collections.abc import Sequence
from typing import ClassVar

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Scalar, ScalarLike

from ..._support.checks import check_finite, check_positive, real_array
from .calibration import Scattering, checked_sigma
from .in_a_lab import InALab, LabUnits
from .lithium import check_field, checked_mixture, inverse_scattering_length

CONFINEMENT = 0.905  # B, of Petrov and Shlyapnikov, Phys. Rev. A 64, 012706 (2001), as now known


class Confined(InALab):
    """A way to state a3D, with the frequency of the tight trap."""

    omega_z: eqx.AbstractVar[Scalar]
    sigma: eqx.AbstractVar[Scalar]

    @abc.abstractmethod
    def inverse_length(self) -> Scalar:
        """1/a3D, in inverse oscillator lengths."""

    def check(self) -> None:
        check_positive("omega_z", self.omega_z)
        checked_sigma(self.sigma)

    def scattering(self, fermi_momentum: ScalarLike) -> Scattering:
        length = self.omega_z**-0.5
        ln_kf_a = jnp.log(fermi_momentum * length * math.sqrt(math.pi / CONFINEMENT))
        ln_kf_a -= math.sqrt(math.pi / 2) * length * self.inverse_length()
        return Scattering(ln_kf_a, -math.log(2) * length**2, self.sigma)


class Quasi2D(Confined):
    """An interaction given by the 3D scattering length and the trap frequency across the plane.

    With l = 1/√ω_z, a2D = l √(π/B) exp(−√(π/2) l/a3D) and r_e = −l² ln 2. All atom numbers share
    this a2D, and so differ in ln(kF a2D). `Lab.interaction` takes Bohr radii and Hz.

    Args:
        unit: that of `a3d`, in oscillator lengths.

    >>> print(Quasi2D(a3d=-0.8, omega_z=3.5).scattering(2.17).effective_range)
    -0.198
    """

    a3d: Scalar
    omega_z: Scalar
    sigma: Scalar
    unit: float = eqx.field(static=True)
    lab_units: LabUnits | None = eqx.field(static=True)

    def __init__(
        self,
        a3d: ScalarLike,
        omega_z: ScalarLike,
        sigma: ScalarLike | None = None,
        unit: float = 1.0,
        lab_units: LabUnits | None = None,
        traced_unit: Scalar | None = None,
    ) -> None:
        self.a3d = real_array("a3d", a3d)
        self.omega_z = real_array("omega_z", omega_z)
        self.sigma = checked_sigma(sigma)
        self._set_units(unit, lab_units, traced_unit)
        self.check()

    def check(self) -> None:
        check_finite("a3d", self.a3d)
        check_positive("the size of a3d", jnp.abs(self.a3d))
        super().check()

    def inverse_length(self) -> Scalar:
        return 1 / (self.a3d * self.unit_size)


class Feshbach(Confined):
    """⁶Li in a tight trap and a magnetic field, in gauss. `Lab.at_field` fills in the units.

    Args:
        states: the mixture: two of the three lowest hyperfine states.
        unit: the Bohr radius, in oscillator lengths.
        field_offset: what the true field is above `field`, as by an error of its calibration.
    """

    field: Scalar
    omega_z: Scalar
    sigma: Scalar
    field_offset: Scalar
    states: tuple[int, int] = eqx.field(static=True)
    unit: float = eqx.field(static=True)
    lab_units: LabUnits | None = eqx.field(static=True)

    def __init__(
        self,
        field: ScalarLike,
        states: Sequence[int],
        omega_z: ScalarLike,
        unit: float,
        sigma: ScalarLike | None = None,
        field_offset: ScalarLike = 0.0,
        lab_units: LabUnits | None = None,
        traced_unit: Scalar | None = None,
    ) -> None:
        self.field = real_array("field", field)
        self.omega_z = real_array("omega_z", omega_z)
        self.sigma = checked_sigma(sigma)
        self.field_offset = real_array("field_offset", field_offset)
        self.states = checked_mixture(states)
        self._set_units(unit, lab_units, traced_unit)
        self.check()

    def check(self) -> None:
        check_field(self.field + self.field_offset, self.states)
        super().check()

    def inverse_length(self) -> Scalar:
        return (
            inverse_scattering_length(self.field + self.field_offset, self.states) / self.unit_size
        )


class Binding(Confined):
    """The interaction whose dimer has this energy in the tight trap. See `Lab.with_binding`.

    It stands for the a3D that binds so (Bloch, Dalibard and Zwerger, Rev. Mod. Phys. 80, 885,
    2008). The dimer of the 2D potential has that energy as long as it is small beside ω_z.

    Args:
        unit: that of `binding_energy`, in ħω.

    >>> print(Binding(0.2443, omega_z=1.0).inverse_length())  # on resonance
    0.000
    """

    has_unit_of_length: ClassVar = False

    binding_energy: Scalar
    omega_z: Scalar
    sigma: Scalar
    unit: float = eqx.field(static=True)
    lab_units: LabUnits | None = eqx.field(static=True)

    def __init__(
        self,
        binding_energy: ScalarLike,
        omega_z: ScalarLike,
        sigma: ScalarLike | None = None,
        unit: float = 1.0,
        lab_units: LabUnits | None = None,
        traced_unit: Scalar | None = None,
    ) -> None:
        self.binding_energy = real_array("binding_energy", binding_energy)
        self.omega_z = real_array("omega_z", omega_z)
        self.sigma = checked_sigma(sigma)
        self._set_units(unit, lab_units, traced_unit)
        self.check()

    def check(self) -> None:
        check_positive("binding_energy", self.binding_energy)
        super().check()

    def inverse_length(self) -> Scalar:
        """l/a3D = ∫ du (1 − exp(−u E/ω_z) √(2u/(1 − exp(−2u))))/√(4π u³), in steps of ln u."""
        step, depth = 0.25, self.binding_energy * self.unit_size / self.omega_z
        u = np.exp(np.arange(-40, 60, step))
        squeeze = np.where(u < 1e-6, u, np.log(-2 * u / np.expm1(-2 * u))) / 2
        total = -jnp.expm1(squeeze - depth * u) @ (step / np.sqrt(4 * np.pi * u))
        return total * self.omega_z**0.5

"""The interaction of atoms on a line."""

import math

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float, Scalar, ScalarLike

from ..._support.checks import check_finite, check_positive, real_array
from .in_a_lab import InALab, LabUnits
from .potential import Potential

RANGE = 4e-3  # of the Gaussian that stands for δ(x), while g is weak
OLSHANII = 1.4603545  # −ζ(1/2)


class Contact(Potential):
    """V = g δ(x_up − x_down), in one dimension.

    A true cusp draws in ever narrower Gaussians, which no time step can bear. So this is a Gaussian
    of a tiny range, with the same scattering length. Its energies are off by the range squared,
    which is a few 1e-5 ħω.

    Args:
        frequency: the ω of the trap, beside whose length the range is tiny. A `Model` fills it in.
    """

    g: Scalar
    frequency: Scalar | None

    def __init__(self, g: ScalarLike, frequency: ScalarLike | None = None) -> None:
        self.g = real_array("g", g)
        self.frequency = None if frequency is None else real_array("frequency", frequency)
        self.check()

    def check(self) -> None:
        check_finite("g", self.g)
        if self.frequency is not None:
            check_positive("frequency", self.frequency)

    def terms(self) -> tuple[Float[Array, "1"], Float[Array, "1"]]:
        # From ω = 1/2 to 2 the range is that of ω = 1. Beyond 1/4 and 4 it follows the trap fully.
        octaves = 0.0 if self.frequency is None else jnp.log2(self.frequency)
        momentum = 2 ** (octaves * jnp.clip(jnp.abs(octaves) - 1, 0, 1) / 2)
        reach = RANGE / jnp.hypot(momentum, self.g[None] / 3)
        area = self.g / (1 + self.g * reach / math.sqrt(math.pi))  # undoes Born's second term
        return area / (math.sqrt(2 * math.pi) * reach), reach


class Quasi1D(InALab):
    """A `Contact` given by the 3D scattering length and the trap frequency across the line.

    g = 2 ω_⊥ a3D/(1 − 1.4604 a3D/a_⊥) with a_⊥ = √(2/ω_⊥), after Olshanii, Phys. Rev. Lett. 81, 938
    (1998). `Lab.interaction` takes Bohr radii and Hz.

    Args:
        unit: that of `a3d`, in oscillator lengths.

    >>> print(Quasi1D(a3d=0.001, omega_perp=10.0).potential().g)
    0.0201
    """

    a3d: Scalar
    omega_perp: Scalar
    unit: float = eqx.field(static=True)
    lab_units: LabUnits | None = eqx.field(static=True)

    def __init__(
        self,
        a3d: ScalarLike,
        omega_perp: ScalarLike,
        unit: float = 1.0,
        lab_units: LabUnits | None = None,
        traced_unit: Scalar | None = None,
    ) -> None:
        self.a3d = real_array("a3d", a3d)
        self.omega_perp = real_array("omega_perp", omega_perp)
        self._set_units(unit, lab_units, traced_unit)
        self.check()

    def check(self) -> None:
        check_finite("a3d", self.a3d)
        check_positive("omega_perp", self.omega_perp)

    def potential(self) -> Contact:
        length = self.a3d * self.unit_size
        resonance = 1 - OLSHANII * length * jnp.sqrt(self.omega_perp / 2)
        return Contact(2 * self.omega_perp * length / resonance)

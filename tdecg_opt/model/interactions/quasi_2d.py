"""The 2D scattering of atoms that a tight trap holds in a plane."""

import math

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Scalar, ScalarLike

from ..._checks import check_finite, check_positive, positive_number, real_array
from .calibration import Scattering

CONFINEMENT = 0.905  # B, of Petrov and Shlyapnikov, Phys. Rev. A 64, 012706 (2001), as now known


class Quasi2D(eqx.Module):
    """An interaction given by the 3D scattering length and the trap frequency across the plane.

    With l = 1/√ω_z, a2D = l √(π/B) exp(−√(π/2) l/a3D) and r_e = −l² ln 2. All atom numbers share
    this a2D, and so differ in ln(kF a2D). `Lab.interaction` takes Bohr radii and Hz.

    Args:
        unit: that of `a3d`, in oscillator lengths.

    >>> round(float(Quasi2D(a3d=-0.8, omega_z=3.5).scattering(2.17).effective_range), 3)
    -0.198
    """

    a3d: Scalar
    omega_z: Scalar
    sigma: Scalar
    unit: float = eqx.field(static=True)

    def __init__(
        self, a3d: ScalarLike, omega_z: ScalarLike, sigma: ScalarLike = 0.1, unit: float = 1.0
    ) -> None:
        self.a3d = real_array("a3d", a3d)
        self.omega_z = real_array("omega_z", omega_z)
        self.sigma = real_array("sigma", sigma)
        self.unit = positive_number("unit", unit)
        self.check()

    def check(self) -> None:
        check_finite("a3d", self.a3d)
        check_positive("the size of a3d", jnp.abs(self.a3d))
        check_positive("omega_z", self.omega_z)
        check_positive("sigma", self.sigma)

    def scattering(self, fermi_momentum: ScalarLike) -> Scattering:
        length = self.omega_z**-0.5
        ln_kf_a = jnp.log(fermi_momentum * length * math.sqrt(math.pi / CONFINEMENT))
        ln_kf_a -= math.sqrt(math.pi / 2) * length / (self.a3d * self.unit)
        return Scattering(ln_kf_a, -math.log(2) * length**2, self.sigma)

"""The harmonic trap."""

from typing import Any

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float, Scalar, ScalarLike

from .._checks import check_positive, real_array


class Trap(eqx.Module):
    """The potential (ω_x² x² + ω_y² y²)/2.

    >>> float(Trap(1.0, 1.0).fermi_energy(3))
    2.0
    """

    omega_x: Scalar
    omega_y: Scalar

    def __init__(self, omega_x: ScalarLike, omega_y: ScalarLike) -> None:
        self.omega_x = real_array("the trap frequency omega_x", omega_x)
        self.omega_y = real_array("the trap frequency omega_y", omega_y)
        self.check()

    def check(self) -> None:
        check_positive("the trap frequency omega_x", self.omega_x)
        check_positive("the trap frequency omega_y", self.omega_y)

    @property
    def directions(self) -> int:
        """How many there are."""
        return 2

    @property
    def frequencies(self) -> Float[Array, "2"]:
        return jnp.stack([self.omega_x, self.omega_y])

    @property
    def mean_frequency(self) -> Scalar:
        """ω = √(ω_x ω_y)"""
        return jnp.asarray(mean_frequency(self.frequencies))

    def fermi_energy(self, atoms_per_spin: int) -> Scalar:
        """The highest occupied level without interaction, zero-point energy included."""
        quanta = jnp.arange(atoms_per_spin) + 0.5
        levels = quanta[:, None] * self.omega_x + quanta[None, :] * self.omega_y
        return jnp.sort(levels.ravel())[atoms_per_spin - 1]


def mean_frequency(frequencies: Any) -> Any:
    """ω, the geometric mean, which is the unit of energy."""
    return frequencies.prod() ** (1 / len(frequencies))

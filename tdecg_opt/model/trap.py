"""The harmonic trap."""

import itertools
from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Scalar, ScalarLike

from .._checks import check_positive, real_array
from .._summary import Described
from ..errors import InputError

FREQUENCIES = ("omega_x", "omega_y", "omega_z")


class Trap(Described):
    """The potential Σ ω_d² x_d²/2. The atoms move in as many directions as it has frequencies.

    >>> print(Trap(1.0, 1.0).fermi_energy(3))
    2.0
    """

    omega_x: Scalar
    omega_y: Scalar | None
    omega_z: Scalar | None

    def __init__(
        self,
        omega_x: ScalarLike,
        omega_y: ScalarLike | None = None,
        omega_z: ScalarLike | None = None,
    ) -> None:
        if omega_y is None and omega_z is not None:
            raise InputError("a trap with omega_z needs omega_y too")
        self.omega_x = real_array("the trap frequency omega_x", omega_x)
        self.omega_y = (
            None if omega_y is None else real_array("the trap frequency omega_y", omega_y)
        )
        self.omega_z = (
            None if omega_z is None else real_array("the trap frequency omega_z", omega_z)
        )
        self.check()

    def check(self) -> None:
        for name in self.names:
            check_positive(f"the trap frequency {name}", getattr(self, name))

    @property
    def names(self) -> tuple[str, ...]:
        """Those of its frequencies."""
        return tuple(name for name in FREQUENCIES if getattr(self, name) is not None)

    @property
    def directions(self) -> int:
        """How many there are."""
        return len(self.names)

    @property
    def frequencies(self) -> Float[Array, " directions"]:
        return jnp.stack([getattr(self, name) for name in self.names])

    @property
    def mean_frequency(self) -> Scalar:
        """ω, the geometric mean."""
        return jnp.asarray(mean_frequency(self.frequencies))

    def fermi_energy(self, atoms_per_spin: int) -> Scalar:
        """The highest occupied level without interaction, zero-point energy included."""
        return self._levels(atoms_per_spin)[-1]

    def ideal_energy(self, atoms: tuple[int, int]) -> Scalar:
        """That of the ground state without interaction, with the centre of mass."""
        return self._levels(atoms[0]).sum() + self._levels(atoms[1]).sum()

    def _levels(self, count: int) -> Array:
        quanta = np.array(list(itertools.product(range(count), repeat=self.directions)))
        return jnp.sort((quanta + 0.5) @ self.frequencies)[:count]


def mean_frequency(frequencies: Any) -> Any:
    """ω, the geometric mean, which is the unit of energy."""
    return frequencies.prod() ** (1 / len(frequencies))


def plain_frequencies(trap: Trap) -> np.ndarray:
    """Those of a trap that JAX does not trace, also while it compiles something else."""
    return np.array([getattr(trap, name) for name in trap.names])

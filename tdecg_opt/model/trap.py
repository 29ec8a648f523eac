"""The harmonic trap."""

import itertools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Scalar, ScalarLike

from .._support.checks import check_positive, real_array
from .._support.summary import Described
from ..errors import InputError

FREQUENCIES = ("omega_x", "omega_y", "omega_z")
PAPER_FREQUENCIES = 0.615, 1.63
SIGMA = 0.1  # the potential's usual range, in oscillator lengths
LARGEST_SIGMA = 0.25  # in the trap's shortest length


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
        """The names of its frequencies."""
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

    @property
    def usual_sigma(self) -> Scalar:
        """The default range of a calibrated potential: 0.1/√ω, and less in a very long trap.

        The ω of the paper's trap is 1 only to rounding. It counts as 1, and so the same trap in
        other units has the same range in those. JAX takes no derivative through this.
        """
        with jax.ensure_compile_time_eval():
            frequencies = jax.lax.stop_gradient(self.frequencies)
            low, high = frequencies.min(), frequencies.max()
            paper_low, paper_high = PAPER_FREQUENCIES
            is_papers = jnp.abs(high / low - paper_high / paper_low) < 1e-9
            unit = jnp.where(is_papers, low / paper_low, mean_frequency(frequencies))
            unit = jnp.where(jnp.abs(unit - 1) < 1e-12, 1.0, unit)
            return jnp.minimum(SIGMA / unit**0.5, LARGEST_SIGMA / high**0.5)

    def fermi_energy(self, atoms_per_spin: int) -> Scalar:
        """The highest occupied level without interaction, zero-point energy included."""
        return self._levels(atoms_per_spin)[-1]

    def ideal_energy(self, atoms: tuple[int, int]) -> Scalar:
        """The energy of the ground state without interaction, with the centre of mass."""
        return self._levels(atoms[0]).sum() + self._levels(atoms[1]).sum()

    def _levels(self, count: int) -> Array:
        quanta = np.array(list(itertools.product(range(count), repeat=self.directions)))
        return jnp.sort((quanta + 0.5) @ self.frequencies)[:count]


def mean_frequency(frequencies: Any) -> Any:
    """ω, the geometric mean, which is the unit of energy."""
    return frequencies.prod() ** (1 / len(frequencies))


def plain_frequencies(trap: Trap) -> np.ndarray:
    """The frequencies of a trap that JAX does not trace, also while it compiles."""
    return np.array([getattr(trap, name) for name in trap.names])

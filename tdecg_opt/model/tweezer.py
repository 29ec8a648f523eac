"""The Gaussian well of a focused laser beam."""

import functools

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Scalar, ScalarLike

from .._support.checks import check_positive
from ..errors import InputError
from .amounts import amount, bare_number
from .trap import Trap

SPARE_LEVELS, POINTS = 14, 80  # of the oscillator basis in each direction, and of its quadrature


class Tweezer(Trap):
    """The potential D (1 − exp(−Σ ω_d² x_d²/2D)), in a plane. `MonteCarlo` solves it.

    The frequencies are those at its bottom, and the depth D is in ħω; or like "30kHz", if the
    model has a `Lab`. kF is that of the harmonic trap with these frequencies, so the depth does not
    change what `ln_kf_a` means.

    >>> print(Tweezer(1.0, 1.0, depth=15).ideal_energy((1, 1)))  # 2 in the harmonic trap
    1.966
    """

    depth: Scalar

    def __init__(self, omega_x: ScalarLike, omega_y: ScalarLike, depth: ScalarLike | str) -> None:
        self.depth = amount("depth", depth)
        super().__init__(omega_x, omega_y)

    def check(self) -> None:
        if self.omega_y is None:
            raise InputError("a Tweezer needs omega_y too: it is a trap in a plane")
        super().check()
        check_positive("the depth", bare_number(self.depth, "depth"))

    def ideal_energy(self, atoms: tuple[int, int]) -> Scalar:
        """The energy of the ground state without interaction, from the well's own levels."""
        levels = _levels(self.frequencies, self.depth, max(atoms) + SPARE_LEVELS)
        return levels[: atoms[0]].sum() + levels[: atoms[1]].sum()


def _levels(frequencies: Array, depth: Scalar, size: int) -> Array:
    """The well's levels, from its matrix between the oscillator's states."""
    points, states = _quadrature(size)
    one, falls, kinetic = np.eye(size), [], []
    for frequency in frequencies:
        falls.append(states * -jnp.expm1(-frequency * points**2 / (2 * depth)) @ states.T)
        held = states * points**2 / 2 @ states.T
        kinetic.append(frequency * (np.diag(np.arange(size) + 0.5) - held))
    x, y = (motion + depth * fall for motion, fall in zip(kinetic, falls, strict=True))
    return jnp.linalg.eigvalsh(jnp.kron(x, one) + jnp.kron(one, y) - depth * jnp.kron(*falls))


@functools.cache
def _quadrature(size: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss and Hermite's points, and a row of weighted values for each of the lowest states."""
    steps = np.diag(np.sqrt(np.arange(1, size + POINTS) / 2), 1)
    points, states = np.linalg.eigh(steps + steps.T)
    return points, states[:size]

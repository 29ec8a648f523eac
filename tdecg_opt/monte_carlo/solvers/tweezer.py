"""The centre of mass in a tweezer, where it does not separate.

It is a Gaussian that moves in the mean field of the relative motion, and the reverse. To first
order in 1/depth that is exact for the widths, since each is a sum of one part from either motion.

Averaged over that Gaussian, the well is again a Gaussian well, a little wider and shallower. The
centre of mass in turn feels the well's mean curvature.
"""

from typing import NamedTuple

import numpy as np

from ...runs.drive import Orbit, Stretch
from ..walkers.sums import Hamiltonian


class Swing(NamedTuple):
    """The centre of mass: its c_x and c_y, and the curvature that it feels, over the bottom's."""

    shape: np.ndarray
    stiffness: np.ndarray

    def later(self, stretch: Stretch, start: float, end: float) -> "Swing":
        orbit = Orbit.within(stretch, start, end, self.stiffness)
        return self._replace(shape=orbit.shapes(self.shape[:, None, None])[:, 0, 0])

    def feeling(self, exponents: np.ndarray, atoms: int, curvature: np.ndarray) -> "Swing":
        """With the `curvature` that the walkers have measured in the averaged well."""
        return self._replace(stiffness=_softening(exponents, self.shape, atoms) * curvature)


def hamiltonian_at(numbers: np.ndarray, swing: Swing | None, atoms: int) -> Hamiltonian:
    """That of the relative motion, from those of a `Stretch`. A harmonic trap has no `swing`."""
    if swing is None:
        return Hamiltonian.of(numbers)
    bare, exponents = Hamiltonian.of(numbers[:-2]), numbers[-2:]
    squares = bare.squares * _softening(exponents, swing.shape, atoms)
    if squares.any():
        exponents = exponents / (1 + _spreads(exponents, swing.shape, atoms))
    return bare._replace(squares=squares, well=np.array([*squares, *exponents, 0]))


def at_rest_in(bare: Hamiltonian, depth: float, atoms: int, widths: np.ndarray) -> Hamiltonian:
    """For a ground state of about these widths, whose energy is stationary in their error.

    Its constant is what the centre of mass has beyond its Σ ω/2 of a harmonic trap.
    """
    exponents = bare.squares / depth
    stiffness = _softening(exponents, 0.5 / widths**2, 1)
    swing = Swing(np.sqrt(bare.squares * stiffness), stiffness)
    fallen = -np.expm1(-np.log1p(_spreads(exponents, swing.shape, atoms)).sum() / 2)
    constant = atoms * depth * fallen + swing.shape.sum() / 4 - np.sqrt(bare.squares).sum() / 2
    averaged = hamiltonian_at(np.append(bare.numbers, exponents), swing, atoms)
    return averaged._replace(well=np.append(averaged.well[:-1], constant))


def _spreads(exponents: np.ndarray, shape: np.ndarray, atoms: int) -> np.ndarray:
    """⟨X²⟩ of the centre of mass, over the square of the well's own width."""
    return exponents / (2 * atoms * np.real(shape))


def _softening(exponents: np.ndarray, shape: np.ndarray, atoms: int) -> np.ndarray:
    """The factor on each ω² at the bottom of the averaged well."""
    widening = 1 + _spreads(exponents, shape, atoms)
    return widening.prod() ** -0.5 / widening

"""The centre of mass in a tweezer, where it does not separate.

It is a Gaussian that moves in the mean field of the relative motion, and the reverse. To first
order in 1/depth that is exact for the widths, since each is a sum of one part from either motion.

Averaged over that Gaussian, the well is again a Gaussian well, a little wider and shallower. The
centre of mass in turn feels the well's mean curvature.
"""

from typing import NamedTuple

import numpy as np

from ...model import Hamiltonian
from ...runs.drive import Orbit, Stretch


class Swing(NamedTuple):
    """The centre of mass: its c_x and c_y, and the curvature that it feels, over the bottom's."""

    shape: np.ndarray
    stiffness: np.ndarray

    def later(self, stretch: Stretch, start: float, end: float) -> "Swing":
        if not stretch.is_constant:
            orbit = Orbit.within(stretch, start, end, self.stiffness)
            return self._replace(shape=orbit.shapes(self.shape[:, None, None])[:, 0, 0])
        squares, time = self.stiffness * stretch.series.trap[0], end - start
        angles = np.sqrt(squares + 0j) * time
        even, odd = np.cos(angles), 1j * time * np.sinc(angles / np.pi)
        return self._replace(shape=(even * self.shape + odd * squares) / (even + odd * self.shape))

    def feeling(self, exponents: np.ndarray, atoms: int, curvature: np.ndarray) -> "Swing":
        """The swing with the `curvature` that the walkers have measured in the averaged well."""
        return self._replace(stiffness=_softening(exponents, self.shape, atoms) * curvature)


def averaged(bare: Hamiltonian, swing: Swing, atoms: int) -> Hamiltonian:
    """The Hamiltonian of the relative motion. A harmonic trap keeps its own."""
    if not bare.is_tweezer:
        return bare
    well = np.asarray(bare.well)
    trap = bare.trap * _softening(well, swing.shape, atoms)
    if trap.any():
        well = well / (1 + _spreads(well, swing.shape, atoms))
    return bare._replace(trap=trap, pulls=trap, well=well)


def centre_potential(bare: Hamiltonian, swing: Swing, atoms: int) -> float:
    """The part of the potential energy that the `averaged` Hamiltonian leaves out."""
    if not bare.is_tweezer:
        return float(bare.trap @ (0.25 / np.real(swing.shape)))
    fallen = -np.expm1(-np.log1p(_spreads(np.asarray(bare.well), swing.shape, atoms)).sum() / 2)
    return float(atoms * bare.trap.sum() / bare.well.sum() * fallen)


def resting_swing(bare: Hamiltonian, widths: np.ndarray) -> Swing:
    """The centre of mass in a ground state of about these widths."""
    stiffness = (
        _softening(np.asarray(bare.well), 0.5 / widths**2, 1) if bare.is_tweezer else np.ones(2)
    )
    return Swing(np.sqrt(bare.trap * stiffness), stiffness)


def at_rest_in(bare: Hamiltonian, swing: Swing, atoms: int) -> Hamiltonian:
    """The `averaged` Hamiltonian of a ground state.

    Its offset is what the centre of mass has beyond its Σ ω/2 of a harmonic trap.
    """
    if not bare.is_tweezer:
        return bare
    offset = (
        centre_potential(bare, swing, atoms) + swing.shape.sum() / 4 - np.sqrt(bare.trap).sum() / 2
    )
    return averaged(bare, swing, atoms)._replace(offset=np.array([offset]))


def _spreads(exponents: np.ndarray, shape: np.ndarray, atoms: int) -> np.ndarray:
    """⟨X²⟩ of the centre of mass, over the square of the well's own width."""
    return exponents / (2 * atoms * np.real(shape))


def _softening(exponents: np.ndarray, shape: np.ndarray, atoms: int) -> np.ndarray:
    """The factor on each ω² at the bottom of the averaged well."""
    widening = 1 + _spreads(exponents, shape, atoms)
    return widening.prod() ** -0.5 / widening

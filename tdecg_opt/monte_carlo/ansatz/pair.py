"""The round states of one pair of atoms, on a grid of distances."""

from typing import Any, NamedTuple

import numpy as np
import scipy.linalg

POINTS = 1500


class Rings(NamedTuple):
    """Rings around the origin, which are finest within the potential's range."""

    edges: np.ndarray

    @classmethod
    def up_to(cls, outermost: float, shortest: float) -> "Rings":
        return cls(shortest * np.sinh(np.linspace(0, np.arcsinh(outermost / shortest), POINTS + 1)))

    @property
    def radii(self) -> np.ndarray:
        return (self.edges[1:] + self.edges[:-1]) / 2

    @property
    def areas(self) -> np.ndarray:
        return np.pi * np.diff(self.edges**2)

    def wells(self, strengths: np.ndarray, exponents: np.ndarray) -> np.ndarray:
        """The potential of a `Hamiltonian` on each."""
        return np.exp(-0.5 * self.radii[:, None] ** 2 * exponents) @ strengths

    def levels(self, potential: np.ndarray, **which: Any) -> tuple[np.ndarray, np.ndarray]:
        """Energies of −Δ + potential, and a column for each state. SciPy's options pick them."""
        areas, flows = self.areas, 2 * np.pi * self.edges[1:-1] / np.diff(self.radii)
        diagonal = (np.append(flows, 0) + np.append(0, flows)) / areas + potential
        beside = -flows / np.sqrt(areas[1:] * areas[:-1])
        energies, states = scipy.linalg.eigh_tridiagonal(diagonal, beside, **which)
        return energies, states / np.sqrt(areas)[:, None]

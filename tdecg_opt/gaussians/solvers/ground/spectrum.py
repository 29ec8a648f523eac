"""The best weights for fixed shapes, and what one more Gaussian would gain."""

import contextlib
from typing import NamedTuple

import numpy as np
import scipy.linalg
from jaxtyping import Float

from ....model import System
from ...defaults import DEFAULTS
from ...integrals import Kernel, Operator

LEAST_NEW_NORM = 1e-9  # a candidate that adds less than this to the basis is rounding noise
ROUNDING, FLOOR = 1e-15, 1e-13  # of an overlap, and a safe distance from that


class Eigenpairs(NamedTuple):
    """The solutions of an `Eigenproblem`, lowest first, each with uᵀ S u = 1."""

    energies: Float[np.ndarray, " basis"]
    vectors: Float[np.ndarray, "basis basis"]

    def losses(self, level: int = 0, first: int = 1) -> Float[np.ndarray, " basis"]:
        """How much a level rises without each Gaussian, to second order.

        The solutions from the `first` on make up for it.
        """
        gaps = self.energies[first:] - self.energies[level]
        return self.vectors[:, level] ** 2 / (self.vectors[:, first:] ** 2 / gaps).sum(axis=1)


class Border(NamedTuple):
    """What each candidate adds to a diagonal H, once it is orthogonal to the eigenvectors."""

    is_new: np.ndarray
    corner: Float[np.ndarray, " candidates"]
    squares: Float[np.ndarray, "candidates basis"]  # of its couplings


class Eigenproblem(NamedTuple):
    """(H + penalty) u = E S u.

    The penalty on Σ u² keeps out near-twins with large cancelling weights, and Gaussians that the
    antisymmetriser almost annihilates. Both cost digits, and steps in real time.
    """

    kernel: Kernel
    hamiltonian: Operator
    penalty: float

    def system_of(self, shapes: np.ndarray) -> System:
        return self.kernel.system_of(shapes)

    def solve(self, shapes: np.ndarray) -> Eigenpairs | None:
        """The spectrum in this basis, or None if rounding leaves it none.

        Where the Gaussians are dependent to rounding, a floor under S and the penalty on H push
        the direction that they lack far up the spectrum.
        """
        overlap, energy = self.kernel.numbers("elements", shapes, shapes, self.hamiltonian)
        penalties = np.diag(self.penalty + self.noise(shapes))
        usual, unit = self.floor(self.system_of(shapes)), np.eye(len(overlap))
        for floor in (usual, usual + ROUNDING * len(unit)):
            with contextlib.suppress(scipy.linalg.LinAlgError, ValueError):
                return Eigenpairs(*scipy.linalg.eigh(energy + penalties, overlap + floor * unit))
        return None

    def floor(self, system: System) -> float:
        """Under the eigenvalues of S, so that rounding makes none negative where they cancel."""
        is_needed = DEFAULTS[system.total].can_cancel and not is_paired(system)
        return FLOOR * system.exchanges**0.5 * is_needed

    def noise(self, shapes: np.ndarray) -> np.ndarray:
        """A bound on the rounding in each Gaussian's energy. It is added, so that a narrow Gaussian
        that the exchanges all but annihilate cannot pass for a deep state."""
        exchanges, unit = self.system_of(shapes).exchanges, np.asarray(self.hamiltonian.trap).max()
        stiffness = np.trace(shapes, axis1=-2, axis2=-1).max(axis=-1)
        return 1e-15 * (exchanges - 1) * stiffness**2 / (unit**0.5 or 1)

    def energy(self, spectrum: Eigenpairs, level: int = 0) -> float:
        """The mean energy of a solution, without the penalty."""
        return spectrum.energies[level] - self.penalty * (spectrum.vectors[:, level] ** 2).sum()

    def weights(self, spectrum: Eigenpairs) -> np.ndarray:
        """The weights of the solution that is sought."""
        return spectrum.vectors[:, 0]

    def objective(self, spectrum: Eigenpairs) -> float:
        """What a search lowers."""
        return spectrum.energies[0]

    def losses(self, spectrum: Eigenpairs) -> np.ndarray:
        """How much that rises without each Gaussian."""
        return spectrum.losses()

    def expansion(
        self, shapes: np.ndarray, spectrum: Eigenpairs
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The gradient, the metric and the Hessian of the penalised energy."""
        weights = spectrum.vectors[:, 0]
        shifted = self.hamiltonian.minus(spectrum.energies[0])
        _, slopes, *matrices = self.kernel.numbers("hessian", shapes, shapes, shifted, weights)
        # Both are symmetric, and the native kernel writes their transposes row by row.
        metric, hessian = (np.ascontiguousarray(each.T) for each in matrices)
        is_weight = np.arange(slopes.shape[-1]) == 0
        scales = np.where(is_weight, 1, weights[:, None])
        gradient = scales * (weights @ slopes)
        gradient[:, 0] += self.penalty * weights
        hessian = np.require(hessian, requirements="W")
        penalties = self.penalty * np.where(is_weight, 1, scales**2)
        hessian.flat[:: len(hessian) + 1] += penalties.ravel()
        return gradient.ravel(), metric, hessian

    def energies_with(
        self, shapes: np.ndarray, spectrum: Eigenpairs | None, candidates: np.ndarray
    ) -> Float[np.ndarray, " candidates"]:
        """The lowest level after adding each candidate alone; inf for one that adds nothing new."""
        if spectrum is None:
            norm, energy = self._alone(candidates)
            return np.where(
                norm > LEAST_NEW_NORM, energy / np.maximum(norm, LEAST_NEW_NORM), np.inf
            )
        is_new, corner, squares = self.border(shapes, spectrum, candidates)
        levels = spectrum.energies
        gain = _secular_gain(levels - levels[0], corner - levels[0], squares)
        return np.where(is_new, levels[0] - gain, np.inf)

    def border(self, shapes: np.ndarray, spectrum: Eigenpairs, candidates: np.ndarray) -> Border:
        (norm, energy), (levels, vectors) = self._alone(candidates), spectrum
        elements = self.kernel.numbers("elements", candidates, shapes, self.hamiltonian)
        overlap, coupling = (x @ vectors for x in elements)
        norm = norm - (overlap**2).sum(axis=1)
        is_new = norm > LEAST_NEW_NORM
        norm = np.where(is_new, norm, 1.0)
        corner = (energy - (overlap * (2 * coupling - overlap * levels)).sum(axis=1)) / norm
        return Border(is_new, corner, (coupling - overlap * levels) ** 2 / norm[:, None])

    def _alone(self, candidates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        norm, energy = self.kernel.numbers("diagonal", candidates, candidates, self.hamiltonian)
        return norm, energy + self.penalty + self.noise(candidates)


def is_paired(system: System) -> bool:
    """Nodes are made by Gaussians that cancel. Pairs soften them; lone atoms and a line do not."""
    return system.atoms[0] == system.atoms[1] and system.directions > 1 and not system.odd


def _secular_gain(gaps: np.ndarray, corner: np.ndarray, border: np.ndarray) -> np.ndarray:
    """Solve Σ border/(gap + gain) = corner + gain for each row, by bisecting ln gain."""
    low, high = np.full(len(corner), -35.0), np.full(len(corner), 15.0)
    for _ in range(24):
        middle = (low + high) / 2
        gain = np.exp(middle)
        is_larger = (border / (gaps + gain[:, None])).sum(axis=1) > corner + gain
        low, high = np.where(is_larger, middle, low), np.where(is_larger, high, middle)
    return np.exp(low)

"""Several levels in one basis: their weighted mean is what a search lowers."""

import contextlib
from collections.abc import Sequence
from typing import NamedTuple

import jax
import numpy as np
import scipy.linalg
from jaxtyping import Float

from ....errors import ConvergenceError
from ....model import System
from ...integrals import Kernel, Operator
from ...integrals.stiff_twin import StiffTwin
from .candidates import energy_unit
from .spectrum import FLOOR, Eigenpairs, Eigenproblem

TWIN_GAP = 30.0  # in ħω, by which its quanta are lifted beyond the levels
BISECTIONS, SMALLEST_GAIN = 14, 1e-12
RIDGE = 1e-9  # in ħω: it lifts the tangents that are dependent to rounding


class _Cancelling(Eigenproblem):
    """The nodes of a level are made by Gaussians that cancel, even for two atoms."""

    def floor(self, system: System) -> float:
        return FLOOR if system.total == 2 else super().floor(system)

    def noise(self, shapes: np.ndarray) -> np.ndarray:
        if self.system_of(shapes).exchanges > 1:
            return super().noise(shapes)
        return FLOOR * (shapes[..., 0, 0] + self.hamiltonian.trap / shapes[..., 0, 0]).sum(axis=-1)


class LevelProblem(NamedTuple):
    """An `Eigenproblem` for its lowest levels, each with a share in the objective.

    Whatever the shapes, the k-th solution lies above the k-th true level. The highest that has a
    share is the one that is sought, where a single one is.
    """

    kernel: Kernel
    hamiltonian: Operator
    penalty: float
    shares: Float[np.ndarray, " levels"]

    @classmethod
    def of(cls, problem: Eigenproblem, shares: Sequence[float]) -> "LevelProblem":
        """Within a parity, the levels lie no further apart than two of the softest quanta."""
        kernel, hamiltonian, penalty = problem
        hamiltonian = jax.tree.map(np.asarray, hamiltonian)
        if kernel.system is not None and kernel.system.odd:
            gap = TWIN_GAP * energy_unit(hamiltonian) * (kernel.system.directions > 1)
            softest = np.sqrt(hamiltonian.trap.min())
            stiffness = 2 * len(shares) + gap / softest
            kernel = StiffTwin(kernel, float(stiffness), system=kernel.system)
        return cls(kernel, hamiltonian, penalty, np.divide(shares, sum(shares)))

    @property
    def plain(self) -> Eigenproblem:
        return _Cancelling(self.kernel, self.hamiltonian, self.penalty)

    def system_of(self, shapes: np.ndarray) -> System:
        return self.plain.system_of(shapes)

    def solve(self, shapes: np.ndarray) -> Eigenpairs | None:
        return self.plain.solve(shapes)

    def energy(self, spectrum: Eigenpairs) -> float:
        return self.plain.energy(spectrum, len(self._held(spectrum)) - 1)

    def weights(self, spectrum: Eigenpairs) -> np.ndarray:
        return spectrum.vectors[:, len(self._held(spectrum)) - 1]

    def objective(self, spectrum: Eigenpairs) -> float:
        shares = self._held(spectrum)
        return float(shares @ spectrum.energies[: len(shares)])

    def losses(self, spectrum: Eigenpairs) -> np.ndarray:
        shares = self._held(spectrum)[: len(spectrum.energies) - 1]
        return shares @ [spectrum.losses(k, len(shares)) for k in range(len(shares))]

    def expansion(
        self, shapes: np.ndarray, spectrum: Eigenpairs
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The gradient, the metric and the Hessian in the shapes, with the weights solved for.

        Only the part of a tangent that lies outside the basis counts. Each level then gains a
        little more, to second order, from the solutions above the held ones.
        """
        (energies, vectors), shares = spectrum, self._held(spectrum)
        size, held = len(shapes), len(shares)
        overlap, energy = self._of_tangents(shapes)
        along, pushed = (vectors.T @ x[:, 0, :, 1:].reshape(size, -1) for x in (overlap, energy))
        pushed -= energies[:, None] * along
        overlap, energy = (x[:, 1:, :, 1:].reshape(along.shape[1], -1) for x in (overlap, energy))
        overlap -= along.T @ along
        cross = along.T @ (pushed + energies[:, None] * along / 2)
        energy -= cross
        energy -= cross.T

        def times(matrix: np.ndarray, factors: np.ndarray) -> np.ndarray:
            density = (vectors[:, :held] * factors) @ vectors[:, :held].T
            blocks = matrix.reshape(size, -1, size, len(matrix) // size)
            return (blocks * density[:, None, :, None]).reshape(matrix.shape)

        scales = np.repeat(vectors[:, :held].T, along.shape[1] // size, axis=1)
        unit = energy_unit(self.hamiltonian)
        gaps = energies[held:] - energies[:held, None] + unit  # which is safe at a crossing
        mixing = np.sqrt(shares[:, None] / gaps)[..., None] * pushed[held:] * scales[:, None]
        mixing = mixing.reshape(-1, along.shape[1])
        hessian = times(energy, shares)
        hessian -= times(overlap, shares * energies[:held])
        hessian -= mixing.T @ mixing
        return shares @ (scales * pushed[:held]), times(overlap, shares), hessian

    def energies_with(
        self, shapes: np.ndarray, spectrum: Eigenpairs | None, candidates: np.ndarray
    ) -> Float[np.ndarray, " candidates"]:
        """The objective after adding each candidate alone; inf for one that adds nothing new.

        Each level falls, but not past the one below it. The secular equation says how far.
        """
        if spectrum is None:
            return self.plain.energies_with(shapes, spectrum, candidates)
        is_new, corner, squares = self.plain.border(shapes, spectrum, candidates)
        shares, energies = self._held(spectrum), spectrum.energies
        levels = energies[: len(shares)]
        high = np.log(np.append(1e6, np.diff(levels)) + SMALLEST_GAIN) + 0 * corner[:, None]
        low = np.full_like(high, np.log(SMALLEST_GAIN / 2))
        for _ in range(BISECTIONS):
            middle = (low + high) / 2
            lowered = levels - np.exp(middle)
            with np.errstate(divide="ignore", invalid="ignore"):
                pull = (1 / (energies - lowered[..., None]) @ squares[..., None])[..., 0]
            is_larger = pull > corner[:, None] - lowered
            low, high = np.where(is_larger, middle, low), np.where(is_larger, high, middle)
        return np.where(is_new, (levels - np.exp(low)) @ shares, np.inf)

    def probed(self, shapes: np.ndarray, spectrum: Eigenpairs, count: int) -> np.ndarray:
        """The lowest levels among all tangents, which outnumber the Gaussians many times.

        They are upper bounds too, and include levels that the search has not yet come upon. The
        overlap is singular, so this finds the largest 1/(E − floor), for a floor below them all.
        """
        size = len(shapes) * self.system_of(shapes).parameters
        overlap, energy = (x.reshape(size, size) for x in self._of_tangents(shapes))
        wanted = max(0, size - count), size - 1
        for care in energy_unit(self.hamiltonian) * 10.0 ** np.arange(6):
            energy.flat[:: size + 1] += care * RIDGE
            floor = spectrum.energies[0] - 3 * care
            with contextlib.suppress(scipy.linalg.LinAlgError):
                inverse = scipy.linalg.eigvalsh(
                    overlap, energy - floor * overlap, subset_by_index=wanted
                )
                found = floor + 1 / np.maximum(inverse[::-1], 1e-12)
                return np.pad(found, (0, count - len(found)), constant_values=np.inf)
        raise ConvergenceError("the Gaussians are linearly dependent: try another seed")

    def _held(self, spectrum: Eigenpairs) -> np.ndarray:
        return self.shares[: len(spectrum.energies)]

    def _of_tangents(self, shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """S and the penalised H, each with the axes (Gaussian, tangent, Gaussian, tangent)."""
        *_, overlap, energy = self.kernel.numbers("hessian", shapes, shapes, self.hamiltonian)
        overlap, energy = (np.require(x.T, requirements=["C", "W"]) for x in (overlap, energy))
        penalties = self.penalty + self.plain.noise(shapes)
        energy.flat[:: len(energy) + 1] += np.repeat(penalties, len(energy) // len(shapes))
        axes = (len(shapes), len(energy) // len(shapes)) * 2
        return overlap.reshape(axes), energy.reshape(axes)


Problem = Eigenproblem | LevelProblem

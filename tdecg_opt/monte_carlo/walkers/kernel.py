"""What the native and the portable kernel both do, for a block of walkers."""

import abc
import enum
from typing import NamedTuple

import numpy as np
from jaxtyping import Complex, Float, Int

from ..ansatz.amplitude import Trial

Walkers = Float[np.ndarray, "walkers atoms 2"]


class Kind(enum.IntEnum):
    """An atom is shifted alone, or with its nearest partner; or it is put beside any partner."""

    ALONE, WITH_PARTNER, BESIDE_PARTNER = range(3)


class Moves(NamedTuple):
    """Metropolis steps in |Ψ|² (1 + guide × closeness), with all their random numbers.

    Attributes:
        steps: the kind and the atom of each.
        draws: a shift in x and y; a uniform number that picks a partner, and one that accepts.
        reach: a shift d from a partner has the density (reach² + d²)^(−3/2), up to a factor.
    """

    steps: Int[np.ndarray, "moves 2"]
    draws: Float[np.ndarray, "moves 4 walkers"]
    guide: float
    reach: float


class Local(NamedTuple):
    """The derivatives of ln Ψ at each walker.

    Attributes:
        closeness: Σ |φ_ij (φ⁻¹)_ji|²/n, which grows near a node as 1/distance².
        tangents: ∂ ln Ψ/∂θ.
        slopes: those of ∂ ln Ψ/∂t + i E_local in θ.
    """

    gradient: Complex[np.ndarray, "walkers atoms 2"]
    laplacian: Complex[np.ndarray, " walkers"]
    rate: Complex[np.ndarray, " walkers"]
    closeness: Float[np.ndarray, " walkers"]
    tangents: Complex[np.ndarray, "walkers parameters"]
    slopes: Complex[np.ndarray, "walkers parameters"]


class WalkerKernel(abc.ABC):
    """Moves walkers and measures at them. With `is_single`, it may use single precision."""

    @abc.abstractmethod
    def walk(
        self, trial: Trial, positions: Walkers, moves: Moves, is_single: bool
    ) -> tuple[Walkers, np.ndarray]:
        """The new positions, and for how many walkers each move was accepted."""

    @abc.abstractmethod
    def probe(self, trial: Trial, positions: Walkers, with_slopes: bool, is_single: bool) -> Local:
        """The derivatives of ln Ψ. Without slopes, the last two fields have no columns."""

"""What the native and the portable kernel both do, for a block of walkers."""

import abc
import enum
from typing import NamedTuple

import numpy as np
from jaxtyping import Complex, Float, Inexact, Int

from ..ansatz.amplitude import Trial

Walkers = Float[np.ndarray, "walkers atoms 2"]
# The real parts; and for a complex state the imaginary ones.
Planes = Float[np.ndarray, "planes parameters walkers"]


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
    """ln Ψ and its derivatives at each walker. Those of a real state are real.

    Attributes:
        closeness: Σ (|φ_ij|² + floor) |(φ⁻¹)_ji|²/n, which grows near a node as 1/distance².
        tangents: O = ∂ ln Ψ/∂θ.
        slopes: those of ∂ ln Ψ/∂t + i E_local in θ; for a real state, those of E_local.
    """

    logarithm: Complex[np.ndarray, " walkers"]
    gradient: Inexact[np.ndarray, "walkers atoms 2"]
    laplacian: Inexact[np.ndarray, " walkers"]
    rate: Inexact[np.ndarray, " walkers"]
    closeness: Float[np.ndarray, " walkers"]
    tangents: Planes
    slopes: Planes


class Newton(NamedTuple):
    """An implicit step has the columns A = O + time × S. Its test is T = O + tested × time × S."""

    time: float
    tested: float


class Factors(NamedTuple):
    """T and A, each centred and times the roots of the weights.

    A complex state has a third plane: Re T − Im T, and Re A + Im A. So three real products give the
    complex one, in place of four.

    Attributes:
        columns: they have spare rows after those of the parameters.
        squares: Σ |A|² over the walkers; and `fourths` Σ |A|⁴.
    """

    tests: Planes
    columns: Planes
    squares: Float[np.ndarray, " parameters"]
    fourths: Float[np.ndarray, " parameters"]


class WalkerKernel(abc.ABC):
    """Moves walkers and measures at them. With `is_single`, it may use single precision."""

    @abc.abstractmethod
    def walk(
        self, trial: Trial, positions: Walkers, moves: Moves, is_single: bool
    ) -> tuple[Walkers, np.ndarray]:
        """The new positions, and for how many walkers each move was accepted."""

    @abc.abstractmethod
    def values(self, trial: Trial, positions: Walkers, is_single: bool) -> np.ndarray:
        """ln Ψ at each walker."""

    @abc.abstractmethod
    def probe(self, trial: Trial, positions: Walkers, with_slopes: bool, is_single: bool) -> Local:
        """The derivatives of ln Ψ. Without slopes, the last two fields have no rows."""

    @abc.abstractmethod
    def factors(
        self, local: Local, residuals: np.ndarray, weights: np.ndarray, newton: Newton, spare: int
    ) -> Factors:
        """Its S is the `slopes` plus residuals × O, which cancels a double pole at the nodes."""


def planes_of(values: np.ndarray, third: float = 0.0) -> np.ndarray:
    """Numbers in single precision, as `Planes`. Any third is Re + third × Im."""
    if not np.iscomplexobj(values):
        return np.array([values], np.float32)
    real, imaginary = np.real(values), np.imag(values)
    return np.array([real, imaginary, *([real + third * imaginary] if third else [])], np.float32)


def from_planes(planes: np.ndarray) -> np.ndarray:
    return planes[0] + 1j * planes[1] if len(planes) > 1 else planes[0]


def centred(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each block takes out its own mean along the last axis, so that the sums of blocks add."""
    return values - (values @ weights / weights.sum())[..., None]

"""The best weights for fixed shapes, and what one more Gaussian would gain."""

from typing import NamedTuple

import equinox as eqx
import jax
import numpy as np
import scipy.linalg
from jaxtyping import Array, Float

from ..integrals import Kernel, Operator


class Spectrum(NamedTuple):
    """The solutions of (H + penalty) u = E S u, lowest first, each with uᵀ S u = 1."""

    energies: Float[np.ndarray, " basis"]
    vectors: Float[np.ndarray, "basis basis"]


def solve_weights(
    kernel: Kernel, hamiltonian: Operator, shapes: np.ndarray, penalty: float
) -> Spectrum | None:
    """The spectrum in this basis, or None if the basis is dependent to rounding."""
    overlap, energy = map(np.asarray, kernel.elements(shapes, shapes, hamiltonian))
    try:
        return Spectrum(*scipy.linalg.eigh(energy + penalty * np.eye(len(shapes)), overlap))
    except (scipy.linalg.LinAlgError, ValueError):
        return None


def energies_with(
    kernel: Kernel,
    hamiltonian: Operator,
    shapes: np.ndarray,
    spectrum: Spectrum | None,
    candidates: np.ndarray,
    penalty: float,
) -> Float[np.ndarray, " candidates"]:
    """The lowest energy after adding each candidate alone; inf for one that adds nothing new."""
    norm, energy = (np.asarray(x).ravel() for x in diagonal(kernel, hamiltonian, candidates))
    energy = energy + penalty
    if spectrum is None:
        return np.where(norm > 1e-9, energy / np.maximum(norm, 1e-9), np.inf)

    # Make each candidate orthogonal to the eigenvectors. H is then diagonal but for its last row.
    levels, vectors = spectrum
    overlap, coupling = (np.asarray(x) @ vectors for x in kernel.elements(candidates, shapes, hamiltonian))
    norm = norm - (overlap**2).sum(axis=1)
    is_new = norm > 1e-9
    norm = np.where(is_new, norm, 1.0)
    corner = (energy - (overlap * (2 * coupling - overlap * levels)).sum(axis=1)) / norm
    border = (coupling - overlap * levels) ** 2 / norm[:, None]

    # Bisect the secular equation for the gain, in its logarithm.
    low, high = np.full(len(norm), -35.0), np.full(len(norm), 15.0)
    for _ in range(30):
        middle = (low + high) / 2
        gain = np.exp(middle)
        pull = (border / (levels - levels[0] + gain[:, None])).sum(axis=1)
        is_larger = pull > corner - levels[0] + gain
        low, high = np.where(is_larger, middle, low), np.where(is_larger, high, middle)
    return np.where(is_new, levels[0] - np.exp(low), np.inf)


@eqx.filter_jit
def diagonal(kernel: Kernel, operator: Operator, shapes: Array | np.ndarray) -> tuple[Array, Array]:
    """Each Gaussian's elements with itself."""
    overlap, energy = jax.lax.map(lambda g: kernel.elements(g[None], g[None], operator), shapes)
    return overlap[:, 0, 0], energy[:, 0, 0]

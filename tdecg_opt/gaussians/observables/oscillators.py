"""The matrix of a Gaussian operator between the oscillator functions of `DensityMatrix`.

Arrays have their small axes first here, so that the long ones lie in the vector lanes.
"""

import functools
import itertools

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex

from ...observables.density_matrix import Levels
from .terms import PairMoments

Scales = Complex[Array, "coordinates ..."]


def phase_space(terms: PairMoments) -> Complex[Array, "q_and_p q_and_p 2 terms"]:
    return jnp.block([[terms.xx, terms.xp], [terms.xp.mT, terms.pp]]).transpose(2, 3, 1, 0)


def generator(covariance: Array | None, bra: Scales, ket: Scales) -> tuple[Array, Array]:
    """f and B in Σ ⟨φ_n|ρ|φ_m⟩ sⁿ tᵐ/√(n! m!) = f exp(zᵀ B z/2), where z = (s, t).

    ρ has trace 1 and this covariance in (q, p); None stands for the identity. The left side is the
    overlap of two Gaussian Wigner functions, one of which has a mean that is linear in z.
    """
    bra, ket = jnp.broadcast_arrays(bra.conj(), ket)
    w, left, right = 1 / (bra + ket), jnp.sqrt(2 * bra.real), jnp.sqrt(2 * ket.real)
    factor = jnp.sqrt(left * right * w).prod(axis=0)
    plain = _blocks(w * left**2 - 1, w * left * right, w * left * right, w * right**2 - 1)
    if covariance is None:
        return factor, plain
    flow = 1j * (w * ket - 0.5)
    own = _blocks(w, flow, flow, bra * w * ket) + covariance
    mean = _blocks(w * left, w * right, 1j * w * ket * left, -1j * w * bra * right)
    # Gaussian elimination of `own` from [[own, mean], [meanᵀ, plain]] leaves B.
    for _ in range(len(own)):
        inverse, column, row = 1 / own[0, 0], own[1:, :1], mean[:1]
        factor = factor * jnp.sqrt(inverse)
        plain = plain - row.swapaxes(0, 1) * (inverse * row)
        own, mean = (
            own[1:, 1:] - column * (inverse * own[:1, 1:]),
            mean[1:] - column * (inverse * row),
        )
    return factor, plain


def elements(
    factor: Array, matrix: Array, bras: Levels, kets: Levels
) -> Complex[Array, "even ..."]:
    """The elements with an even number of quanta in all; the others vanish. See `entries`.

    For the quanta n = (bra's, ket's), |n| C_n = Σ B_rs √(n_r (n_s − δ_rs)) C_{n−r−s}.
    """
    couplings, parents, strengths, places = _recurrence(bras, kets)
    first = jnp.zeros((parents.shape[-1], *factor.shape), complex).at[0].set(factor)

    def next_layer(layer: Array, tables: tuple[Array, Array]) -> tuple[Array, Array]:
        new = jnp.zeros_like(layer)
        for coupling, parent, strength in zip(couplings, *tables, strict=True):
            new += strength.reshape(-1, *[1] * factor.ndim) * matrix[coupling] * layer[parent]
        return new, layer

    last, layers = jax.lax.scan(next_layer, first, (jnp.asarray(parents), jnp.asarray(strengths)))
    return jnp.concatenate([layers.reshape(-1, *factor.shape), last])[places]


@functools.cache
def entries(bras: Levels, kets: Levels) -> np.ndarray:
    """Where `elements` puts each (bra, ket) with an even number of quanta."""
    is_even = (np.sum(bras, axis=1)[:, None] + np.sum(kets, axis=1)) % 2 == 0
    return np.cumsum(is_even).reshape(is_even.shape) - 1


def diagonal_sums(weights: Array, factor: Array, matrix: Array, count: int) -> Array:
    """Σ weight ⟨φ_n|ρ|φ_n⟩ over the last axis, for one coordinate. It is Legendre's recurrence."""
    shared, determinant = matrix[0, 1], matrix[0, 1] ** 2 - matrix[0, 0] * matrix[1, 1]

    def next_level(pair: tuple[Array, Array], n: Array) -> tuple[tuple[Array, Array], Array]:
        below, here = pair
        above = ((2 * n + 1) * shared * here - n * determinant * below) / (n + 1)
        return (here, above), here.real.sum(axis=-1)

    start = weights * factor
    return jax.lax.scan(next_level, (0 * start, start), jnp.arange(float(count)))[1]


def _blocks(*diagonals: Array) -> Array:
    """[[a, b], [c, d]], for diagonal matrices."""
    identity = np.eye(len(diagonals[0])).reshape(
        len(diagonals[0]), -1, *[1] * (diagonals[0].ndim - 1)
    )
    a, b, c, d = (identity * diagonal for diagonal in diagonals)
    return jnp.concatenate([jnp.concatenate([a, b], axis=1), jnp.concatenate([c, d], axis=1)])


@functools.cache
def _recurrence(bras: Levels, kets: Levels) -> tuple[list, np.ndarray, np.ndarray, np.ndarray]:
    """For layers of equal |n|: each element's parents in the layer below, and their factors."""
    quanta = [bra + ket for bra in bras for ket in kets if sum(bra + ket) % 2 == 0]
    layers = [
        [n for n in quanta if sum(n) == size] for size in range(0, max(map(sum, quanta)) + 1, 2)
    ]
    column = {n: k for layer in layers for k, n in enumerate(layer)}
    couplings = list(itertools.combinations_with_replacement(range(len(quanta[0])), 2))
    shape = len(layers) - 1, len(couplings), max(map(len, layers))
    parents, strengths = np.zeros(shape, int), np.zeros(shape)
    for n, (k, (r, s)) in itertools.product(quanta, enumerate(couplings)):
        parent = tuple(value - (axis == r) - (axis == s) for axis, value in enumerate(n))
        if min(parent) >= 0:
            place = sum(n) // 2 - 1, k, column[n]
            parents[place] = column[parent]
            strengths[place] = (2 - (r == s)) * np.sqrt(n[r] * (n[s] - (r == s))) / sum(n)
    used = np.flatnonzero(strengths.any(axis=(0, 2)))
    places = np.array([sum(n) // 2 * shape[2] + column[n] for n in quanta])
    return [couplings[k] for k in used], parents[:, used], strengths[:, used], places

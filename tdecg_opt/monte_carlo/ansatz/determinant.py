"""Inverses and determinants of small matrices, without LAPACK.

Batches of LAPACK's calls can block each other in XLA's thread pool for ever. Here the derivatives
are cheaper too, since all of them reuse the one inverse.
"""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Scalar


@jax.custom_jvp
def inverse_and_logarithm(matrix: Array) -> tuple[Array, Scalar]:
    """The second is that of the determinant. By Gauss and Jordan, with pivots."""
    size = len(matrix)

    def eliminate(k: Scalar, carry: tuple[Array, Scalar]) -> tuple[Array, Scalar]:
        (rows, logarithm), numbers = carry, jnp.arange(size)
        best = jnp.where(numbers >= k, jnp.abs(rows[:, k]), -1).argmax()
        rows = rows[jnp.where(numbers == k, best, jnp.where(numbers == best, k, numbers))]
        own = rows[k] / rows[k, k]
        logarithm += jnp.log(jnp.where(best == k, 1, -1) * rows[k, k] + 0j)
        return jnp.where((numbers == k)[:, None], own, rows - rows[:, k, None] * own), logarithm

    start = jnp.hstack([matrix, jnp.eye(size)]), 0j * matrix[0, 0]
    rows, logarithm = jax.lax.fori_loop(0, size, eliminate, start)
    return rows[:, size:], logarithm


@inverse_and_logarithm.defjvp
def _changes(primals: tuple[Array], tangents: tuple[Array]) -> tuple[tuple, tuple]:
    (inverse, logarithm), (change,) = inverse_and_logarithm(*primals), tangents
    return (inverse, logarithm), (-inverse @ change @ inverse, (inverse.T * change).sum() + 0j)

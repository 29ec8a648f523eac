"""The one-body density."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from .._checks import check_finite, real_array
from ..basis import State, geometry_of, norms
from ..integrals import invert_symmetric
from .space import Space, check_state, in_space

PAIRS_AT_ONCE = 16  # keeps the exponentials in the processor's cache


def density(
    state: State,
    x: ArrayLike | list[float],
    y: ArrayLike | list[float],
    space: Space = "position",
) -> Float[Array, "x y"]:
    """The probability density of one atom on the grid x × y, averaged over the atoms.

    Its integral over the plane is 1, in position space and in momentum space alike.

    >>> import tdecg_opt as td
    >>> free = td.Model((1, 1), td.Trap(1, 1), td.DoubleGaussian(0, 0))
    >>> round(float(density(td.ground_state(free, basis=1).state, [0], [0])[0, 0]), 4)  # 1/π
    0.3183
    """
    check_state(state, space)
    axes = [real_array(name, axis, ndim=1) for name, axis in (("x", x), ("y", y))]
    for name, axis in zip("xy", axes, strict=True):
        check_finite(name, axis)
    return _density(in_space(state, space), *axes)


@jax.jit
def _density(state: State, x: Array, y: Array) -> Array:
    """Each product of two Gaussians gives each atom a Gaussian density, of complex variance.

    The sum over atoms commutes with exchanges, so only the ket needs them; and the pair (j, i)
    gives the conjugate of (i, j).
    """
    geometry = geometry_of(state.shapes.shape[-1])
    coefficients = state.weights * norms(state.shapes)
    exchange, atoms = geometry.permutations[:, None], geometry.coordinates
    centre_variance = 0.5 / (state.centre.real * atoms.shape[1])

    def terms(bra: Array, ket: Array, count: Array) -> tuple[Array, Array]:
        exchanged = exchange @ state.shapes[ket] @ exchange.mT
        covariance, pivots = invert_symmetric(state.shapes[bra].conj() + exchanged)
        overlaps = geometry.signs * jnp.prod(2 / jnp.sqrt(pivots.prod(axis=1)), axis=-1)
        variances = (covariance @ atoms * atoms).sum(axis=-2) + centre_variance[:, None]
        return count * coefficients[bra].conj() * coefficients[ket] * overlaps, variances

    @jax.checkpoint  # pyright: ignore[reportPrivateImportUsage]
    def add(sums: tuple[Array, Array], pairs: Array) -> tuple[tuple[Array, Array], None]:
        weights, variances = jax.vmap(terms)(*pairs)
        along_x, along_y = (
            _normal(axis, variances[:, :, d].reshape(-1, 1)) for d, axis in enumerate((x, y))
        )
        along_x *= jnp.repeat(weights.ravel(), atoms.shape[1])[:, None] / atoms.shape[1]
        added = along_x.real.T @ along_y.real - along_x.imag.T @ along_y.imag
        return (sums[0] + added, sums[1] + weights.sum().real), None

    start = jnp.zeros((len(x), len(y))), jnp.zeros(())
    (total, norm), _ = jax.lax.scan(add, start, _pairs(len(coefficients)))
    return total / norm


def _normal(points: Array, variance: Array) -> Array:
    return jnp.exp(-0.5 / variance * points**2) / jnp.sqrt(2 * jnp.pi * variance)


def _pairs(basis: int) -> np.ndarray:
    """Blocks of (bra, ket, how often the pair counts), padded with pairs that do not count."""
    bras, kets = np.tril_indices(basis)
    pairs = np.pad([bras, kets, 2 - (bras == kets)], ((0, 0), (0, -len(bras) % PAIRS_AT_ONCE)))
    return pairs.reshape(3, -1, PAIRS_AT_ONCE).swapaxes(0, 1)

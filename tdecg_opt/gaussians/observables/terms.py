"""|Ψ⟩⟨Ψ| as a sum of Gaussians in phase space, which is how every marginal is computed.

A sum over atoms, or over up–down pairs, commutes with exchanges, so only the ket needs them. And
(ket, bra) gives the adjoint of (bra, ket). That leaves B² (n!)²/2 terms of the (B (n!)²)².
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float

from ..basis import State
from ..integrals import invert_symmetric, times
from .wavefunction import in_laboratory

T = TypeVar("T")
Covariance = Complex[Array, "terms directions atoms atoms"]


class PairMoments(NamedTuple):
    """Weights, and for each direction the complex covariances of the atoms' coordinates."""

    weights: Complex[Array, " terms"]
    xx: Covariance
    xp: Covariance  # ⟨x_k p_l + p_l x_k⟩/2
    pp: Covariance

    def along(self, frames: Float[np.ndarray, "choices kept atoms"]) -> "PairMoments":
        """Only a few combinations of the atoms' coordinates; averaged over choices of them."""

        def projected(covariance: Array) -> Array:
            kept = jnp.einsum("cak,tdkl,cbl->tcdab", frames, covariance, frames)
            return kept.reshape(-1, *kept.shape[2:])

        weights = jnp.repeat(self.weights, len(frames)) / len(frames)
        return PairMoments(weights, *map(projected, self[1:]))

    def blurred(self, blur: Array) -> "PairMoments":
        """With an independent normal error in each coordinate of each atom."""
        noise = blur**2 * jnp.eye(self.xx.shape[-1])
        return self._replace(xx=self.xx + noise, pp=self.pp + noise)

    def of(self, space: str) -> Covariance:
        return self.xx if space == "position" else self.pp


def single_atoms(indices: np.ndarray, state: State) -> np.ndarray:
    """The frames that keep one of these atoms."""
    return np.eye(state.system.total)[indices, None]


def unlike_pairs(state: State, mixing: np.ndarray | list) -> np.ndarray:
    """The frames that keep `mixing` times (an atom of spin up, one of spin down)."""
    up, down = np.split(np.eye(state.system.total), state.atoms[:1])
    return np.array(mixing) @ np.array([[first, second] for first in up for second in down])


def total(state: State, function: Callable[[PairMoments], T], at_once: int = 576) -> T:
    """The sum of a function that is linear in the weights, over about `at_once` terms at a time.

    The real part of the result, or of a matrix its Hermitian part, is the mean in the state.
    """
    coefficients, shapes = in_laboratory(state)

    def block(pairs: Array) -> tuple[T, Array]:
        bras, kets, counts = pairs
        bra, ket = shapes[bras, :1].conj(), shapes[kets]
        xx, pivots = invert_symmetric(bra + ket)
        weights = counts[:, None] * coefficients[bras, :1].conj() * coefficients[kets]
        weights /= _root_of_product(pivots)
        pull = times(xx, ket)
        covariances = xx, 1j * (pull - jnp.eye(xx.shape[-1]) / 2), times(bra, pull)
        atoms = state.system.total  # leaving out a twin integrates over it
        parts = weights, *(each[..., :atoms, :atoms] for each in covariances)
        terms = PairMoments(*(part.reshape(-1, *part.shape[2:]) for part in parts))
        return function(terms), weights.sum().real

    @jax.checkpoint  # pyright: ignore[reportPrivateImportUsage]
    def add(sums: tuple, pairs: Array) -> tuple[tuple, None]:
        return jax.tree.map(jnp.add, sums, block(pairs)), None

    blocks = _blocks(len(shapes), max(1, at_once // shapes.shape[1]))
    zeros = jax.tree.map(jnp.zeros_like, jax.eval_shape(block, blocks[0]))
    (sums, norm), _ = jax.lax.scan(add, zeros, blocks)
    return jax.tree.map(lambda value: value / norm, sums)


def _root_of_product(pivots: Array) -> Array:
    """Each has a positive real part, so a product of two stays off the branch cut."""
    starts = range(0, pivots.shape[-2], 2)
    roots = [jnp.sqrt(pivots[..., k : k + 2, :].prod(axis=-2)) for k in starts]
    return jnp.concatenate(roots, axis=-1).prod(axis=-1)


def _blocks(basis: int, size: int) -> np.ndarray:
    """Blocks of (bra, ket, how often the pair counts), padded with pairs that do not count."""
    bras, kets = np.tril_indices(basis)
    size = min(size, len(bras))
    pairs = np.pad([bras, kets, 2 - (bras == kets)], ((0, 0), (0, -len(bras) % size)))
    return pairs.reshape(3, -1, size).swapaxes(0, 1)

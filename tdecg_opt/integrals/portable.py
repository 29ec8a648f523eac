"""The kernel in plain JAX: it runs on any device, and JAX can differentiate it."""

import jax
import jax.numpy as jnp
from jaxtyping import Array

from ..basis import Gaussians, geometry_of
from .kernel import Kernel, Shapes, Task
from .operator import Operator
from .product import differentiate, energy_block, local_square, multiply, overlap_block


class PortableKernel(Kernel):
    """Matrix elements in plain JAX."""

    def integrate(
        self, task: Task, bras: Shapes, kets: Gaussians, operator: Operator
    ) -> tuple[Array, ...]:
        geometry = geometry_of(bras.shape[-1])
        exchange = geometry.permutations[None, :, None]
        ket_frames, ket_norms = _frames(kets.shapes)
        permuted = exchange @ kets.shapes[:, None] @ exchange.mT
        permuted_frames = ket_frames[:, None] @ exchange.mT
        factors = ket_norms[:, None] * geometry.signs

        def row(bra: Array) -> tuple[Array, ...]:
            frame, norm = _frames(bra)

            def term(ket: Array, ket_frame: Array, factor: Array) -> tuple[Array, ...]:
                overlap, ratios = _term(task, bra.conj(), frame, ket, ket_frame, operator)
                return tuple(norm * factor * overlap * ratio for ratio in ratios)

            terms = jax.vmap(jax.vmap(term))(permuted, permuted_frames, factors)
            sums = tuple(term.sum(axis=1) for term in terms)
            return (jnp.tensordot(kets.weights, sums[0], 1),) if task == "curvature" else sums

        # One bra at a time keeps the memory at that of a row.
        results = jax.lax.map(row, bras)
        return (*results[:2], *(_assemble(blocks, kets.weights) for blocks in results[2:]))


def _frames(shapes: Array) -> tuple[Array, Array]:
    """F with Re A = Fᵀ F, and the factor that normalises the Gaussian."""
    frames = jnp.linalg.cholesky(shapes.real).mT
    return frames, jnp.sqrt(jnp.diagonal(frames, axis1=-2, axis2=-1).prod(axis=(-2, -1)))


def _term(
    task: Task, bra: Array, bra_frame: Array, ket: Array, ket_frame: Array, operator: Operator
) -> tuple[Array, tuple[Array | float, ...]]:
    """One permutation's overlap, and the task's results in units of it."""
    product = multiply(bra, ket, operator)
    left = differentiate(product, bra_frame, ket, operator)
    right = differentiate(product, ket_frame, bra, operator)
    slopes = left.overlap, left.overlap * product.energy + left.energy
    match task:
        case "elements":
            ratios = 1.0, product.energy
        case "squares":
            ratios = (local_square(product, bra, ket, operator),)
        case "slopes":
            ratios = slopes
        case "curvature":
            ratios = (energy_block(product, left, left, operator, same_side=True),)
        case "metric":
            ratios = *slopes, overlap_block(product, left, right)
        case "hessian":
            energy = energy_block(product, left, right, operator, same_side=False)
            ratios = *slopes, overlap_block(product, left, right), energy
    return product.overlap, ratios


def _assemble(blocks: Array, weights: Array) -> Array:
    """One matrix from the blocks of all pairs, with each shape's tangents times its weight."""
    count, parameters = blocks.shape[1:3]
    scale = jnp.where(jnp.arange(parameters) == 0, 1, weights[:, None]).ravel()
    matrix = blocks.transpose(0, 2, 1, 3).reshape(count * parameters, count * parameters)
    return scale.conj()[:, None] * matrix * scale

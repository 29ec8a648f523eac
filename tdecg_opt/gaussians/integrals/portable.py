"""The kernel in plain JAX: it runs on any device, and JAX can differentiate it."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array

from ..basis import Gaussians, actions_for, geometry_for, norms, tangent_scales
from .kernel import Kernel, Shapes, Task
from .operator import Operator
from .product import (
    differentiate,
    energy_block,
    local_square,
    moment_block,
    multiply,
    overlap_block,
)


class _Ket(NamedTuple):
    shape: Array
    frame: Array
    form: Array


class PortableKernel(Kernel):
    """Matrix elements in plain JAX."""

    def integrate(
        self, task: Task, bras: Shapes, kets: Gaussians, forms: Shapes, operator: Operator
    ) -> tuple[Array, ...]:
        geometry = geometry_for(self.system_of(bras))
        separations = jnp.asarray(geometry.separations)
        exchange = jnp.asarray(actions_for(self.system_of(bras))[None])
        ket_frames, ket_norms = _frames(kets.shapes)
        shapes, forms = (exchange @ m[:, None] @ exchange.mT for m in (kets.shapes, forms))
        permuted = _Ket(shapes, ket_frames[:, None] @ exchange.mT, forms)
        factors = ket_norms[:, None] * geometry.signs

        def row(bra: Array) -> tuple[Array, ...]:
            frame, norm = _frames(bra)

            def term(ket: _Ket, factor: Array) -> tuple[Array, ...]:
                overlap, ratios = _term(task, bra.conj(), frame, ket, operator, separations)
                return tuple(norm * factor * overlap * ratio for ratio in ratios)

            terms = jax.vmap(jax.vmap(term))(permuted, factors)
            return tuple(term.sum(axis=1) for term in terms)

        # One bra at a time keeps the memory at that of a row.
        results = jax.lax.map(row, bras)
        return tuple(_assemble(x, kets.weights) if x.ndim == 4 else x for x in results)


def _frames(shapes: Array) -> tuple[Array, Array]:
    """F with Re A = Fᵀ F, and the factor that normalises the Gaussian."""
    return jnp.linalg.cholesky(shapes.real).mT, norms(shapes)


def _term(
    task: Task, bra: Array, bra_frame: Array, ket: _Ket, operator: Operator, separations: Array
) -> tuple[Array, tuple[Array | float, ...]]:
    """One permutation's overlap, and the task's results in units of it."""
    product = multiply(bra, ket.shape, operator, separations)
    left = differentiate(product, bra_frame, ket.shape, operator)
    right = differentiate(product, ket.frame, bra, operator)
    slopes = left.overlap, left.overlap * product.energy + left.energy
    match task:
        case "elements":
            ratios = 1.0, product.energy
        case "squares":
            ratios = (local_square(product, bra, ket.shape, operator),)
        case "slopes":
            ratios = slopes
        case "moments":
            ratios = (moment_block(product, left, right, ket.form),)
        case "metric":
            ratios = *slopes, overlap_block(product, left, right)
        case "hessian":
            energy = energy_block(product, left, right, operator)
            ratios = *slopes, overlap_block(product, left, right), energy
    return product.overlap, ratios


def _assemble(blocks: Array, weights: Array) -> Array:
    """One matrix from the blocks of all pairs, with each shape's tangents times its weight."""
    count, parameters = blocks.shape[1:3]
    scale = tangent_scales(weights, parameters).ravel()
    matrix = blocks.transpose(0, 2, 1, 3).reshape(count * parameters, count * parameters)
    return scale.conj()[:, None] * matrix * scale

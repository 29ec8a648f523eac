"""Puts a state back on its energy after a time step."""

import jax.numpy as jnp
from jaxtyping import Array, Scalar, ScalarLike

from ..basis import Gaussians
from ..integrals import Kernel, Operator


def restore(
    kernel: Kernel, hamiltonian: Operator, state: Gaussians, energy: Scalar, reach: ScalarLike
) -> tuple[Gaussians, Scalar, Scalar]:
    """Normalise, and move Ψ toward `energy` by at most `reach` in norm.

    The move is along (H − E)Ψ, as far as the weights alone can follow it, which is the shortest
    way. Returns the state, and its energy error before and after.
    """
    overlap, excess = kernel.elements(state.shapes, state.shapes, hamiltonian.minus(energy))

    def between(bra: Array, matrix: Array, ket: Array) -> Scalar:
        return jnp.vdot(bra, matrix @ ket).real

    def normalised(weights: Array) -> Array:
        return weights / jnp.sqrt(between(weights, overlap, weights))

    weights = normalised(state.weights)
    before = between(weights, excess, weights)
    gradient = (excess - before * overlap) @ weights
    direction = jnp.linalg.solve(overlap + 1e-6 * jnp.eye(len(weights)), gradient)
    direction /= jnp.sqrt(between(direction, overlap, direction) + 1e-30)

    # Along the direction the error is before + 2 slope s + bend s²: go to its root or its least.
    slope, bend = between(direction, excess, weights), between(direction, excess, direction)
    discriminant = slope**2 - before * bend
    has_root = discriminant > 0
    root = -before / (slope + jnp.copysign(jnp.sqrt(jnp.where(has_root, discriminant, 1)), slope))
    move = jnp.where(has_root, root, -slope / jnp.where(bend == 0, 1, bend))
    weights = normalised(weights + jnp.clip(move, -reach, reach) * direction)
    return Gaussians(weights, state.shapes), before, between(weights, excess, weights)

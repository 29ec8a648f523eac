"""Two laws that the exact motion keeps, and that are restored after each time step.

The energy is constant, and d⟨x·x⟩/dt = ⟨x·p + p·x⟩ in each direction. The second matters more: in
an expanded cloud an error in size is an error in speed, so it grows for ever after.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Complex, Float, Scalar

from ...basis import Gaussians
from ...integrals import Kernel, Operator

Matrices = Complex[Array, "directions basis basis"]


class Spread(NamedTuple):
    """⟨x·x⟩ and ⟨y·y⟩ in relative coordinates, and their rates of change."""

    value: Float[Array, " directions"]
    rate: Float[Array, " directions"]


def spread_of(kernel: Kernel, state: Gaussians) -> tuple[Spread, Matrices]:
    """The spread, and the elements of x·x in each direction."""
    weights, shapes = state
    overlap, *elements = kernel.spreads(shapes)
    squares, flows = (jnp.moveaxis(each, -1, 0) for each in elements)
    bra = weights.conj() / _between(weights, overlap, weights)
    return Spread((squares @ weights @ bra).real, (flows @ weights @ bra).real), squares


def restore_spread(
    kernel: Kernel, state: Gaussians, before: Spread, step: Scalar
) -> tuple[Gaussians, Spread, Matrices]:
    """Dilate the cloud, at fixed chirp, to the size that its rates over the step lead to."""
    now, squares = spread_of(kernel, state)
    factor = (before.value + step * before.rate / 2) / (now.value - step * now.rate / 2)
    chirp = -0.5j * now.rate / now.value * (1 - 1 / factor)
    scale, identity = factor[:, None, None], jnp.eye(state.shapes.shape[-1])
    dilated = Gaussians(state.weights, state.shapes / scale + chirp[:, None, None] * identity)
    return dilated, Spread(factor * now.value, factor * now.rate), scale * squares


def restore_energy(
    kernel: Kernel, excess: Operator, state: Gaussians, held: Matrices | None, reach: float
) -> tuple[Gaussians, Scalar, Scalar]:
    """Normalise, and move Ψ by at most `reach` toward ⟨`excess`⟩ = 0, by its weights alone.

    The move is the shortest that leaves the means of `held` alone; without those it would undo
    `restore_spread`, and the two would fight. With `held` None there is no move.
    Returns the state, and ⟨`excess`⟩ before and after.
    """
    overlap, energy = kernel.elements(state.shapes, state.shapes, excess)

    def normalised(weights: Array) -> Array:
        return weights / jnp.sqrt(_between(weights, overlap, weights))

    weights = normalised(state.weights)
    before = _between(weights, energy, weights)
    if held is None:
        return Gaussians(weights, state.shapes), before, before

    direction = _steepest(overlap, jnp.concatenate([energy[None], held]), weights)
    # Along it the error is before + 2 slope s + bend s²: go to the root, or else to the least.
    slope, bend = _between(direction, energy, weights), _between(direction, energy, direction)
    discriminant = slope**2 - before * bend
    has_root = discriminant > 0
    root = -before / (slope + jnp.copysign(jnp.sqrt(jnp.where(has_root, discriminant, 1)), slope))
    move = jnp.where(has_root, root, -slope / jnp.where(bend == 0, 1, bend))
    weights = normalised(weights + jnp.clip(move, -reach, reach) * direction)
    return Gaussians(weights, state.shapes), before, _between(weights, energy, weights)


def _steepest(overlap: Array, matrices: Array, weights: Array) -> Array:
    """The unit change of Ψ that most raises the first mean, and leaves the others alone."""
    applied = matrices @ weights
    gradients = applied - (applied @ weights.conj()).real[:, None] * (overlap @ weights)
    directions = jnp.linalg.solve(overlap + 1e-6 * jnp.eye(len(weights)), gradients.T)
    gram = (gradients[1:].conj() @ directions).real
    ridge = (1e-9 * jnp.trace(gram[:, 1:]) + 1e-30) * jnp.eye(len(gram))
    direction = directions[:, 0] - directions[:, 1:] @ jnp.linalg.solve(
        gram[:, 1:] + ridge, gram[:, 0]
    )
    return direction / jnp.sqrt(jnp.abs(_between(direction, overlap, direction)) + 1e-20)


def _between(bra: Array, matrix: Array, ket: Array) -> Scalar:
    return jnp.vdot(bra, matrix @ ket).real

"""Means of quadratic operators, and overlaps."""

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float, Scalar

from ..basis import Gaussians, State
from ..integrals import Kernel, Operator, default_kernel
from .space import Space, check_state


def widths(
    state: State, space: Space = "position", kernel: Kernel | None = None
) -> Float[Array, "2"]:
    """δr = √(Σ_k ⟨x_k²⟩/N) in x and in y, or δp in the same way, with the centre of mass.

    >>> import tdecg_opt as td
    >>> free = td.Model((1, 1), td.Trap(0.5, 2.0), td.DoubleGaussian(0, 0))
    >>> [round(float(w), 4) for w in widths(td.ground_state(free, basis=2).state)]
    [1.0, 0.5]
    """
    check_state(state, space)
    return _widths(kernel or default_kernel(), state, space)


@eqx.filter_jit
def _widths(kernel: Kernel, state: State, space: Space) -> Array:
    centre, nothing = 0.5 / state.centre.real, jnp.zeros(2)
    if space == "position":
        operators = [Operator.quadratic(nothing, axis) for axis in 2 * jnp.eye(2)]
    else:
        operators = [Operator.quadratic(axis, nothing) for axis in 2 * jnp.eye(2)]
        centre *= jnp.abs(state.centre) ** 2
    relative = jnp.stack([expectation(kernel, op, state.gaussians) for op in operators])
    return jnp.sqrt((relative + centre) / sum(state.atoms))


@eqx.filter_jit
def expectation(kernel: Kernel, operator: Operator, state: Gaussians) -> Scalar:
    """⟨Ψ|operator|Ψ⟩/⟨Ψ|Ψ⟩"""
    weights, shapes = state
    norm, mean = (jnp.vdot(weights, x @ weights) for x in kernel.elements(shapes, shapes, operator))
    return mean.real / norm.real

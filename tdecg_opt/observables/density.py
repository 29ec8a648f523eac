"""The densities of one atom, and of two of opposite spin."""

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..basis import State
from ..errors import InputError
from .grids import normal_area, normals_on_grid, on_grid
from .space import Axis, Space, Spin, atoms_with, check_state, checked_axes
from .terms import Terms, single_atoms, total, unlike_pairs


def density(
    state: State, x: Axis, y: Axis, space: Space = "position", spin: Spin = None
) -> Float[Array, "x y"]:
    """The probability density of one atom on the grid x × y, averaged over the atoms.

    Its integral over the plane is 1, in position space and in momentum space alike. With `spin`
    "up" or "down", only those atoms count.

    >>> import tdecg_opt as td
    >>> free = td.Model((1, 1), td.Trap(1, 1), td.DoubleGaussian(0, 0))
    >>> round(float(density(td.ground_state(free, basis=1).state, [0], [0])[0, 0]), 4)  # 1/π
    0.3183
    """
    check_state(state, space)
    atoms_with(spin, state)
    x, y = checked_axes(x=x, y=y)
    return _density(state, x, y, space, spin)


def pair_density(
    state: State, x: Axis, y: Axis, other: Axis, space: Space = "position"
) -> Float[Array, "x y"]:
    """The joint density of an atom of spin up on the grid, and one of spin down at `other`.

    Its integral over both is 1. `jax.vmap` over `other` gives all four dimensions.
    """
    check_state(state, space)
    x, y, other = checked_axes(x=x, y=y, other=other)
    if other.shape != (2,):
        raise InputError(f"other must be one point (x, y), not {len(other)} numbers")
    return _pair_density(state, x, y, other, space)


@eqx.filter_jit
def _density(state: State, x: Array, y: Array, space: Space, spin: Spin) -> Array:
    def part(terms: Terms) -> Array:
        terms = terms.along(single_atoms(atoms_with(spin, state), state))
        return normals_on_grid(terms.weights, terms.of(space)[..., 0, 0], x, y)

    return total(state, part, at_once=72)


@eqx.filter_jit
def _pair_density(state: State, x: Array, y: Array, other: Array, space: Space) -> Array:
    def part(terms: Terms) -> Array:
        terms = terms.along(unlike_pairs(state, np.eye(2)))
        (own, shared), (_, others) = jnp.moveaxis(terms.of(space), (2, 3), (0, 1))
        variance, mean = own - shared**2 / others, shared / others * other  # given the other atom
        constant = -0.5 * (mean**2 / variance + other**2 / others)
        weights = terms.weights / (normal_area(variance) * normal_area(others))
        return on_grid(weights, [-0.5 / variance, mean / variance, constant], x, y)

    return total(state, part, at_once=72)

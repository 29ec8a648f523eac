"""The densities of one atom, and of two of opposite spin."""

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ...runs import Axis, Space
from ...runs.observables import Spin, atoms_with, checked_point, grid_axes, observable
from ..basis import State
from .grids import normal_area, normals_on_grid, on_grid
from .space import check_state
from .terms import Terms, single_atoms, total, unlike_pairs


@observable
def density(
    state: State,
    x: Axis,
    y: Axis | None = None,
    space: Space = "position",
    spin: Spin = None,
    z: Axis | None = None,
) -> Float[Array, "x ..."]:
    """The probability density of one atom on the grid x × y, averaged over the atoms.

    Its integral is 1, in position space and in momentum space alike. A direction without an axis is
    integrated over, as a camera does. With `spin` "up" or "down", only those atoms count.

    >>> import tdecg_opt as td
    >>> free = td.Model((1, 1), td.Trap(1, 1), td.DoubleGaussian(0, 0))
    >>> print(density(td.ground_state(free, basis=1).state, [0], [0])[0, 0])  # 1/π
    0.3183
    """
    check_state(state, space)
    atoms_with(spin, state)
    return _density(state, grid_axes(state, x, y, z), space, spin)


@observable
def pair_density(
    state: State,
    x: Axis,
    y: Axis | None,
    other: Axis,
    space: Space = "position",
    z: Axis | None = None,
) -> Float[Array, "x ..."]:
    """The joint density of an atom of spin up on the grid, and one of spin down at `other`.

    Its integral over both is 1. `jax.vmap` over `other` gives it everywhere. The axes are as in
    `density`, and `other` has a number for each.
    """
    check_state(state, space)
    axes = grid_axes(state, x, y, z)
    other = checked_point(other, axes)
    return _pair_density(state, axes, other, space)


@eqx.filter_jit
def _density(state: State, axes: list[Array], space: Space, spin: Spin) -> Array:
    def part(terms: Terms) -> Array:
        terms = terms.along(single_atoms(atoms_with(spin, state), state))
        return normals_on_grid(terms.weights, terms.of(space)[..., 0, 0], *axes)

    return total(state, part, at_once=72)


@eqx.filter_jit
def _pair_density(state: State, axes: list[Array], other: Array, space: Space) -> Array:
    def part(terms: Terms) -> Array:
        terms = terms.along(unlike_pairs(state, np.eye(2)))
        (own, shared), (_, others) = jnp.moveaxis(terms.of(space)[:, : len(axes)], (2, 3), (0, 1))
        variance, mean = own - shared**2 / others, shared / others * other  # given the other atom
        constant = -0.5 * (mean**2 / variance + other**2 / others)
        weights = terms.weights / (normal_area(variance) * normal_area(others))
        return on_grid(weights, [-0.5 / variance, mean / variance, constant], *axes)

    return total(state, part, at_once=72)

"""The densities of one atom, and of two of opposite spin."""

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from ...observables import integrals
from ...observables.checks import Spin, atoms_with
from ...runs import Space
from ..basis import State
from .grids import normal_area, normals_on_grid, on_grid
from .terms import PairMoments, single_atoms, total, unlike_pairs


@integrals.density.register(State)
@eqx.filter_jit
def _density(state: State, axes: list[Array], space: Space, spin: Spin) -> Array:
    def part(terms: PairMoments) -> Array:
        terms = terms.along(single_atoms(atoms_with(spin, state), state))
        return normals_on_grid(terms.weights, terms.of(space)[..., 0, 0], *axes)

    return total(state, part, at_once=72)


@integrals.pair_density.register(State)
@eqx.filter_jit
def _pair_density(state: State, axes: list[Array], other: Array, space: Space) -> Array:
    def part(terms: PairMoments) -> Array:
        terms = terms.along(unlike_pairs(state, np.eye(2)))
        (own, shared), (_, others) = jnp.moveaxis(terms.of(space)[:, : len(axes)], (2, 3), (0, 1))
        variance, mean = own - shared**2 / others, shared / others * other  # given the other atom
        constant = -0.5 * (mean**2 / variance + other**2 / others)
        weights = terms.weights / (normal_area(variance) * normal_area(others))
        return on_grid(weights, [-0.5 / variance, mean / variance, constant], *axes)

    return total(state, part, at_once=72)

"""The densities of one atom, and of two of opposite spin."""

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from ...observables import integrals
from ...observables.checks import Spin, atoms_with
from ...observables.integrals import RING, View
from ..basis import State
from .grids import normal_area, normals_on_grid, on_grid
from .terms import PairMoments, single_atoms, total, unlike_pairs
from .waves import wave


@integrals.density.register(State)
@eqx.filter_jit
def _density(state: State, axes: list[Array], spin: Spin, view: View) -> Array:
    def part(terms: PairMoments) -> Array:
        terms = terms.blurred(view.blur).along(single_atoms(atoms_with(spin, state), state))
        return normals_on_grid(terms.weights, terms.of(view.space)[..., 0, 0], *axes)

    return total(state, part, at_once=72)


@integrals.pair_density.register(State)
@eqx.filter_jit
def _pair_density(state: State, axes: list[Array], other: Array, view: View) -> Array:
    def part(terms: PairMoments) -> Array:
        terms = terms.blurred(view.blur).along(unlike_pairs(state, np.eye(2)))
        (own, shared), (_, others) = jnp.moveaxis(
            terms.of(view.space)[:, : len(axes)], (2, 3), (0, 1)
        )
        variance, mean = own - shared**2 / others, shared / others * other  # given the other atom
        constant = -0.5 * (mean**2 / variance + other**2 / others)
        weights = terms.weights / (normal_area(variance) * normal_area(others))
        return on_grid(weights, [-0.5 / variance, mean / variance, constant], *axes)

    return total(state, part, at_once=72)


@integrals.opposite_densities.register(State)
@eqx.filter_jit
def _opposite(state: State, radii: Array, view: View) -> tuple[Array, Array, Array]:
    """Each density is even in x and in y, so one quadrant stands for the ring."""
    squares = (radii[:, None, None] * RING[: len(RING) // 4]) ** 2

    def at_points(weights: Array, precisions: Array) -> Array:
        exponents = -0.5 * jnp.einsum("td,kad->kat", precisions, squares)
        real, imaginary = wave(exponents.real, exponents.imag)
        return real @ weights.real - imaginary @ weights.imag

    def single(terms: PairMoments, spin: Spin) -> Array:
        terms = terms.along(single_atoms(atoms_with(spin, state), state))
        variances = terms.pp[..., 0, 0]
        return at_points(terms.weights / normal_area(variances), 1 / variances)

    def part(terms: PairMoments) -> tuple[Array, Array, Array]:
        terms = terms.blurred(view.blur)
        pairs = terms.along(unlike_pairs(state, np.eye(2)))
        (own, shared), (_, others) = jnp.moveaxis(pairs.pp, (2, 3), (0, 1))
        variance = own - shared**2 / others  # given the other atom
        weights = pairs.weights / (normal_area(variance) * normal_area(others))
        joint = at_points(weights, (own + others + 2 * shared) / (variance * others))
        return joint.mean(axis=-1), single(terms, "up"), single(terms, "down")

    return total(state, part, at_once=36)


@eqx.filter_jit
def pairs_in_window(state: State, reaches: list[Array], view: View) -> Array:
    """`integrals.close_pairs`, for any view."""
    scales = 1 / jnp.stack(reaches)

    def part(terms: PairMoments) -> Array:
        terms = terms.blurred(view.blur).along(unlike_pairs(state, [[1, -1], [1, 1]]))
        scaled = jnp.eye(2) + scales[:, None] * terms.of(view.space) * scales
        (first, shared), (_, second) = jnp.moveaxis(scaled, (2, 3), (0, 1))
        roots = jnp.sqrt(first) * jnp.sqrt(second - shared**2 / first)
        return (terms.weights / roots.prod(axis=1)).sum().real

    return total(state, part)

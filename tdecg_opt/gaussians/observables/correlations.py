"""Correlations between atoms of opposite spin."""

import functools

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from ...observables import integrals
from ...observables.checks import atoms_with
from ...observables.integrals import View
from ..basis import State
from .grids import normals_on_grid, on_grid
from .terms import PairMoments, single_atoms, total, unlike_pairs

# Wave numbers are in units of 1/(the centre of mass's width). That width smooths every density, so
# the product of two characteristic functions is below exp(−k²), and nothing lies past the largest.
LARGEST, FINEST = 6.0, 0.01
NODES, QUADRATURE = 72, 4096


@integrals.combined_density.register(State)
@eqx.filter_jit
def _combined(state: State, axes: list[Array], sign: int, view: View) -> Array:
    def part(terms: PairMoments) -> Array:
        terms = terms.blurred(view.blur).along(unlike_pairs(state, [[1, sign]]))
        return normals_on_grid(terms.weights, terms.of(view.space)[..., 0, 0], *axes)

    return total(state, part, at_once=72)


@integrals.independent_density.register(State)
@eqx.filter_jit
def _independent(state: State, axes: list[Array], sign: int, view: View) -> Array:
    """The convolution of the two spins' densities, which are even, by their Fourier transforms."""
    space = view.space
    centre = state.centre if space == "position" else 1 / state.centre
    unit = jnp.sqrt(2 * centre.real * state.system.total)
    nodes, fine, weighted_interpolation = map(jnp.asarray, _wave_numbers())

    def part(terms: PairMoments) -> list[Array]:
        frames = (single_atoms(atoms_with(spin, state), state) for spin in ("up", "down"))
        return [
            on_grid(own.weights, [-0.5 * own.of(space)[..., 0, 0] * unit**2], nodes, nodes)
            for own in map(terms.blurred(view.blur).along, frames)
        ]

    def transform(axis: Array, unit: Array) -> Array:
        is_resolved = jnp.abs(axis * unit) * (fine[1] - fine[0]) < 1  # beyond lies only aliasing
        waves = jnp.cos(jnp.outer(axis * unit, fine)) * is_resolved[:, None]
        return waves @ weighted_interpolation * unit / jnp.pi

    up, down = total(state, part, at_once=144)
    return transform(axes[0], unit[0]) @ (up * down) @ transform(axes[1], unit[1]).T


@functools.cache
def _wave_numbers() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Few nodes, evenly spaced in asinh k; and from them to the midpoint rule on a fine grid.

    A Gaussian of any width is smooth in that variable, so sinc interpolation converges fast.
    """
    spacing = np.arcsinh(LARGEST / FINEST) / NODES
    places, step = np.arange(NODES) + 0.5, LARGEST / QUADRATURE
    fine = step * (np.arange(QUADRATURE) + 0.5)
    wanted = np.arcsinh(fine / FINEST)[:, None] / spacing
    interpolation = np.sinc(wanted - places) + np.sinc(wanted + places)
    return FINEST * np.sinh(spacing * places), fine, step * interpolation

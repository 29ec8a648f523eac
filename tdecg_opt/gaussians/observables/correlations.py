"""Correlations between atoms of opposite spin."""

import functools

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ...runs import Axis, Space
from ...runs.observables import atoms_with, grid_axes, observable
from ...runs.shots import checked_axes
from ..basis import State
from .density import density, pair_density
from .grids import normals_on_grid, on_grid
from .space import check_plane, check_state
from .terms import Terms, single_atoms, total, unlike_pairs

# Wave numbers are in units of 1/(the centre of mass's width). That width smooths every density, so
# the product of two characteristic functions is below exp(−k²), and nothing lies past the largest.
LARGEST, FINEST = 6.0, 0.01
NODES, QUADRATURE = 72, 4096


@observable
def correlator(
    state: State, x: Axis, y: Axis | None, other: Axis, space: Space = "momentum"
) -> Float[Array, "x ..."]:
    """C²(p, p′) = n↑↓(p, p′) − n↑(p) n↓(p′), for p on the grid and p′ = `other`."""
    joint = pair_density(state, x, y, other, space)
    point = jnp.asarray(other, float)
    there = density(state, point[:1], None if y is None else point[1:], space, "down")
    return joint - density(state, x, y, space, "up") * there


@observable
def relative_density(
    state: State, x: Axis, y: Axis | None = None, space: Space = "momentum"
) -> Float[Array, "x ..."]:
    """The density of p↑ − p↓, or of r↑ − r↓, averaged over all such pairs. Its integral is 1."""
    check_state(state, space)
    return _relative_density(state, grid_axes(state, x, y, None), space)


@observable
def relative_correlator(
    state: State, x: Axis, y: Axis, space: Space = "momentum"
) -> Float[Array, "x y"]:
    """C_R(p − p′): the `correlator`, integrated over (p + p′)/2. Its integral is 0.

    It is the `relative_density`, less what that would be for independent atoms. Any grid will do:
    the second part is not a discrete convolution on it.

    >>> import tdecg_opt as td
    >>> free = td.Model((1, 1), td.Trap(1, 2), td.DoubleGaussian(0, 0))
    >>> print(relative_correlator(td.ground_state(free, basis=1).state, [0], [0])[0, 0])
    0.00000
    """
    check_plane("relative_correlator", state)
    x, y = checked_axes(x=x, y=y)
    return relative_density(state, x, y, space) - _independent(state, x, y, space)


@eqx.filter_jit
def _relative_density(state: State, axes: list[Array], space: Space) -> Array:
    def part(terms: Terms) -> Array:
        terms = terms.along(unlike_pairs(state, [[1, -1]]))
        return normals_on_grid(terms.weights, terms.of(space)[..., 0, 0], *axes)

    return total(state, part, at_once=72)


@eqx.filter_jit
def _independent(state: State, x: Array, y: Array, space: Space) -> Array:
    """The convolution of the two spins' densities, through their characteristic functions."""
    centre = state.centre if space == "position" else 1 / state.centre
    unit = jnp.sqrt(2 * centre.real * state.system.total)
    nodes, fine, weighted_interpolation = map(jnp.asarray, _wave_numbers())

    def part(terms: Terms) -> list[Array]:
        frames = (single_atoms(atoms_with(spin, state), state) for spin in ("up", "down"))
        return [
            on_grid(own.weights, [-0.5 * own.of(space)[..., 0, 0] * unit**2], nodes, nodes)
            for own in map(terms.along, frames)
        ]

    def transform(axis: Array, unit: Array) -> Array:
        is_resolved = jnp.abs(axis * unit) * (fine[1] - fine[0]) < 1  # beyond lies only aliasing
        waves = jnp.cos(jnp.outer(axis * unit, fine)) * is_resolved[:, None]
        return waves @ weighted_interpolation * unit / jnp.pi

    up, down = total(state, part, at_once=144)
    return transform(x, unit[0]) @ (up * down) @ transform(y, unit[1]).T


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

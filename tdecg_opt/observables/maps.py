"""Observables on a grid: densities, and correlations between atoms of opposite spin."""

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Complex, Float

from ..runs import Axis, Space, Wavefunction
from ..runs.shots import checked_axes
from . import integrals
from .checks import (
    Spin,
    atoms_with,
    check_plane,
    check_state,
    checked_point,
    checked_points,
    grid_axes,
)


def density(
    state: Wavefunction,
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
    return integrals.density(state, grid_axes(state, x, y, z), space, spin)


def pair_density(
    state: Wavefunction,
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
    return integrals.pair_density(state, axes, checked_point(other, axes), space)


def correlator(
    state: Wavefunction, x: Axis, y: Axis | None, other: Axis, space: Space = "momentum"
) -> Float[Array, "x ..."]:
    """C²(p, p′) = n↑↓(p, p′) − n↑(p) n↓(p′), for p on the grid and p′ = `other`."""
    joint = pair_density(state, x, y, other, space)
    point = jnp.asarray(other, float)
    there = density(state, point[:1], None if y is None else point[1:], space, "down")
    return joint - density(state, x, y, space, "up") * there


def relative_density(
    state: Wavefunction, x: Axis, y: Axis | None = None, space: Space = "momentum"
) -> Float[Array, "x ..."]:
    """The density of p↑ − p↓, or of r↑ − r↓, averaged over all such pairs. Its integral is 1."""
    check_state(state, space)
    return integrals.relative_density(state, grid_axes(state, x, y, None), space)


def relative_correlator(
    state: Wavefunction, x: Axis, y: Axis, space: Space = "momentum"
) -> Float[Array, "x y"]:
    """C_R(p − p′): the `correlator`, integrated over (p + p′)/2. Its integral is 0.

    It is the `relative_density`, less what that would be for independent atoms. Any grid will do:
    the second part is not a discrete convolution on it.

    >>> import tdecg_opt as td
    >>> free = td.Model((1, 1), td.Trap(1, 2), td.DoubleGaussian(0, 0))
    >>> print(relative_correlator(td.ground_state(free, basis=1).state, [0], [0])[0, 0])
    0.00000
    """
    check_state(state, space)
    check_plane("relative_correlator", state)
    independent = integrals.independent_density(state, checked_axes(x=x, y=y), space)
    return relative_density(state, x, y, space) - independent


def wavefunction(
    state: Wavefunction, points: Float[ArrayLike, "... atoms directions"], space: Space = "position"
) -> Complex[Array, "..."]:
    """Ψ at these positions, or its unitary Fourier transform at these momenta.

    The atoms of spin up come first. ∫|Ψ|² = 1 in both spaces.

    >>> import tdecg_opt as td
    >>> free = td.Model((1, 1), td.Trap(1, 1), td.DoubleGaussian(0, 0))
    >>> state = td.ground_state(free, basis=1).state
    >>> print(abs(wavefunction(state, [[0, 0], [0, 0]])))  # 1/π
    0.3183
    """
    check_state(state, space)
    points = checked_points("points", points, (state.system.total, state.system.directions))
    flat = points.reshape(-1, *points.shape[-2:])
    return integrals.wavefunction(state, flat, space).reshape(points.shape[:-2])

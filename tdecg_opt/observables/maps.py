"""Observables on a grid: densities, and correlations between atoms of opposite spin."""

from typing import Unpack

import numpy as np
from jaxtyping import Array, ArrayLike, Complex, Float

from ..errors import InputError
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
from .noise import finished
from .view import Looking, view_of


def density(
    state: Wavefunction,
    x: Axis,
    y: Axis | None = None,
    space: Space = "position",
    spin: Spin = None,
    z: Axis | None = None,
    **options: Unpack[Looking],
) -> Float[Array, "x ..."]:
    """The probability density of one atom on the grid x × y, averaged over the atoms.

    Its integral is 1, in position space and in momentum space alike. A direction without an axis is
    integrated over, as a camera does. With `spin` "up" or "down", only those atoms count.

    The state may be one of either method, or `MeasuredShots`. Unless it has closed forms, this and
    the other maps are a `Map`, which has an `error`.

    Args:
        options: `resolution` is the root-mean-square blur of one coordinate, in oscillator units.
            For Monte Carlo, four times the `draws` halve the error, and an `executor` shares them.

    >>> import tdecg_opt as td
    >>> free = td.Model((1, 1), td.Trap(1, 1), td.DoubleGaussian(0, 0))
    >>> print(density(td.ground_state(free, basis=1).state, [0], [0])[0, 0])  # 1/π
    0.3183
    """
    view = view_of(state, space, options)
    atoms_with(spin, state)
    return finished(integrals.density(state, grid_axes(state, x, y, z), spin, view))


def pair_density(
    state: Wavefunction,
    x: Axis,
    y: Axis | None,
    other: Axis,
    space: Space = "position",
    z: Axis | None = None,
    **options: Unpack[Looking],
) -> Float[Array, "x ..."]:
    """The joint density of an atom of spin up on the grid, and one of spin down at `other`.

    Its integral over both is 1. `jax.vmap` over `other` gives it everywhere. The axes are as in
    `density`, and `other` has a number for each.
    """
    view, axes = view_of(state, space, options), grid_axes(state, x, y, z)
    return finished(integrals.pair_density(state, axes, checked_point(other, axes), view))


def correlator(
    state: Wavefunction,
    x: Axis,
    y: Axis | None,
    other: Axis,
    space: Space = "momentum",
    **options: Unpack[Looking],
) -> Float[Array, "x ..."]:
    """C²(p, p′) = n↑↓(p, p′) − n↑(p) n↓(p′), for p on the grid and p′ = `other`."""
    view, axes = view_of(state, space, options), grid_axes(state, x, y, None)
    joint = integrals.pair_density(state, axes, point := checked_point(other, axes), view)
    up, down = integrals.pair_marginals(state, axes, point, view)
    return finished(joint - up * down)


def pairing_correlator(
    state: Wavefunction, k: Axis, **options: Unpack[Looking]
) -> Float[Array, " k"]:
    """The `correlator` of opposite momenta, C²(k, −k), averaged over the direction of k.

    Args:
        k: the sizes of the momentum.
        options: as in `density`. A `resolution` makes Monte Carlo's error far smaller.
    """
    view, (radii,) = view_of(state, "momentum", options), checked_axes(k=k)
    check_plane("pairing_correlator", state)
    if not len(radii) or np.min(radii) < 0:
        raise InputError(f"k must hold sizes of the momentum, which are not negative: {k}")
    joint, up, down = integrals.opposite_densities(state, radii, view)
    return finished(joint - (up * down).mean(-1))


def relative_density(
    state: Wavefunction,
    x: Axis,
    y: Axis | None = None,
    space: Space = "momentum",
    **options: Unpack[Looking],
) -> Float[Array, "x ..."]:
    """The density of p↑ − p↓, or of r↑ − r↓, averaged over all such pairs. Its integral is 1."""
    view = view_of(state, space, options)
    return finished(integrals.combined_density(state, grid_axes(state, x, y, None), -1, view))


def relative_correlator(
    state: Wavefunction, x: Axis, y: Axis, space: Space = "momentum", **options: Unpack[Looking]
) -> Float[Array, "x y"]:
    """C_R(p − p′): the `correlator`, integrated over (p + p′)/2. Its integral is 0.

    It is the `relative_density`, less what that would be for independent atoms. Any grid will do:
    the second part is not a discrete convolution on it.

    >>> import tdecg_opt as td
    >>> free = td.Model((1, 1), td.Trap(1, 2), td.DoubleGaussian(0, 0))
    >>> print(relative_correlator(td.ground_state(free, basis=1).state, [0], [0])[0, 0])
    0.00000
    """
    return _projected("relative_correlator", state, x, y, -1, view_of(state, space, options))


def total_correlator(
    state: Wavefunction, x: Axis, y: Axis, space: Space = "momentum", **options: Unpack[Looking]
) -> Float[Array, "x y"]:
    """The `correlator` as a function of a pair's total momentum p + p′. Its integral is 0.

    Pairs of opposite momenta give it a peak at zero.
    """
    return _projected("total_correlator", state, x, y, 1, view_of(state, space, options))


def _projected(
    name: str, state: Wavefunction, x: Axis, y: Axis, sign: int, view: integrals.View
) -> Array:
    check_plane(name, state)
    independent = integrals.independent_density(state, axes := checked_axes(x=x, y=y), sign, view)
    return finished(integrals.combined_density(state, axes, sign, view) - independent)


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

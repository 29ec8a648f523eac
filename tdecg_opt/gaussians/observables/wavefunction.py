"""The wavefunction in laboratory coordinates."""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float

from ...observables import integrals
from ...runs import Space
from ..basis import State, actions_for, geometry_for, norms
from .space import in_space
from .waves import wave

POINTS_AT_ONCE = 64


class Laboratory(NamedTuple):
    """Ψ = Σ coefficient · exp(−xᵀ A x/2 − yᵀ B y/2), where x and y list all atoms."""

    coefficients: Complex[Array, "basis perms"]
    shapes: Complex[Array, "basis perms directions atoms atoms"]


def in_laboratory(state: State) -> Laboratory:
    """Every exchange of every Gaussian, with the centre of mass. The identity comes first.

    The twin of an odd state follows the atoms, as if it were one more.
    """
    system = state.system
    geometry, atoms = geometry_for(system), system.total
    coordinates, centre = geometry.coordinates, np.ones(atoms)
    if system.odd:
        coordinates = np.column_stack([coordinates, np.eye(len(coordinates))[-1]])
        centre = np.append(centre, 0)
    frames = actions_for(system).mT @ coordinates
    shapes = jnp.einsum("pdak,jdab,pdbl->jpdkl", frames, state.shapes, frames)
    volume = np.pi ** (len(centre) * system.directions / 4)
    scale = state.centre.real.prod() ** 0.25 / volume / math.sqrt(system.exchanges)
    coefficients = (scale * state.weights * norms(state.shapes))[:, None] * geometry.signs
    shapes += state.centre[:, None, None] * np.outer(centre, centre) / atoms
    return Laboratory(coefficients, shapes)


@integrals.wavefunction.register
def _wavefunction(state: State, points: Array, space: Space) -> Array:
    return _values(in_space(state, space), points)


@jax.jit
def _values(state: State, points: Array) -> Array:
    exponents = exponents_of(state)

    def at(point: Array) -> Array:
        value, largest = scaled_value(exponents, point)
        return value * jnp.exp(largest)

    return jax.lax.map(at, points, batch_size=POINTS_AT_ONCE)


class Exponents(NamedTuple):
    """Each term's coefficient, and the factors in its exponent of all products x_k x_l, y_k y_l."""

    coefficients: Complex[Array, " terms"]
    real: Float[Array, "products terms"]
    imaginary: Float[Array, "products terms"]
    twin: Float[Array, "0_or_1 directions"]  # where it is held


def exponents_of(state: State) -> Exponents:
    """A twin is held at the node of its third level, which is what most pollutes its first."""
    laboratory, twin, factor = in_laboratory(state), jnp.zeros((0, len(state.centre))), 1.0
    if state.system.odd:
        is_odd, width = state.system.twin_quanta > 1, state.centre.real**-0.5
        twin = (is_odd * 1.5**0.5 * width)[None]
        values = (np.sqrt(np.pi) * width) ** -0.5 * jnp.exp(-state.centre * twin[0] ** 2 / 2)
        factor = (values * np.where(is_odd, 3**0.5, 1)).prod()
    rows, columns = np.tril_indices(laboratory.shapes.shape[-1])
    factors = laboratory.shapes[..., rows, columns] * np.where(rows == columns, -0.5, -1)
    factors = factors.reshape(laboratory.coefficients.size, -1).T
    return Exponents(laboratory.coefficients.ravel() / factor, factors.real, factors.imag, twin)


def scaled_value(
    exponents: Exponents, point: Float[Array, "atoms directions"], is_single: bool = False
) -> tuple[Array, Array]:
    """Ψ exp(−s) and s, which is the largest exponent. So nothing underflows far from the cloud."""
    point = jnp.concatenate([point, exponents.twin])
    rows, columns = np.tril_indices(len(point))
    products = (point[rows] * point[columns]).T.ravel()
    sizes, coefficients = products @ exponents.real, exponents.coefficients
    largest = jax.lax.stop_gradient(sizes.max())
    real, imaginary = wave(sizes - largest, products @ exponents.imaginary, is_single)
    parts = jnp.stack([coefficients.real, coefficients.imag], axis=1).astype(real.dtype)
    (rr, ri), (ir, ii) = real @ parts, imaginary @ parts
    return jax.lax.complex(rr - ii, ri + ir), largest

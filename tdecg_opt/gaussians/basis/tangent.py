"""Small changes of a sum of Gaussians, measured in each Gaussian's own frame.

Write Re A = Fᵀ F and δA = Fᵀ (Σ_k v_k E_k) F. With the E_k of `tangent_basis`, and the mean taken
out of each, the changes of a lone Gaussian are orthonormal to each other and to the Gaussian.
So its own metric is the identity, however narrow or chirped it is.

A tangent has one row for each Gaussian: the change of its weight, then v for each direction.

Time steps need coordinates that do not move with the state. A point holds, as real and imaginary
parts, each Gaussian's shape and its coefficient before normalisation. Ψ is holomorphic in these.
"""

import functools
import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float, Inexact

Tangent = Inexact[Array, "basis parameters"]
Point = Float[Array, "basis entries 2"]


class Gaussians(NamedTuple):
    """The relative part of a `State`, in any norm. It is real in a ground state."""

    weights: Inexact[Array, " basis"]
    shapes: Inexact[Array, "basis directions dim dim"]


@functools.cache
def tangent_basis(dimension: int) -> Float[np.ndarray, "entries dim dim"]:
    """Symmetric matrices with tr(E_k E_l) = 8 δ_kl, in the order (0,0), (1,0), (1,1), (2,0) …"""
    rows, columns = np.tril_indices(dimension)
    basis = np.zeros((len(rows), dimension, dimension))
    entries = np.where(rows == columns, np.sqrt(8), 2.0)
    basis[range(len(rows)), rows, columns] = basis[range(len(rows)), columns, rows] = entries
    return basis


def tangent_means(dimension: int, directions: int = 2) -> Float[np.ndarray, " parameters"]:
    """The mean that was taken out of each tangent of a shape; 0 for the weight."""
    means = np.trace(tangent_basis(dimension), axis1=1, axis2=2) / 4
    return np.concatenate([[0.0], np.tile(means, directions)])


def norms(shapes: Inexact[Array, "... directions dim dim"]) -> Float[Array, "..."]:
    """The factor n that normalises exp(−xᵀ A x/2 − yᵀ B y/2), up to a power of π."""
    pivots = jnp.diagonal(jnp.linalg.cholesky(shapes.real), axis1=-2, axis2=-1)
    return jnp.sqrt(pivots.prod(axis=(-2, -1)))


def to_point(gaussians: Gaussians) -> Point:
    return _join(gaussians.weights * norms(gaussians.shapes), gaussians.shapes)


def from_point(point: Point, directions: int = 2) -> Gaussians:
    coefficients, shapes = split_point(point, directions)
    return Gaussians(coefficients / norms(shapes), shapes)


def split_point(
    point: Point, directions: int = 2
) -> tuple[Complex[Array, " basis"], Complex[Array, "basis directions dim dim"]]:
    """The coefficients and the shapes of a point, or their changes."""
    dimension = math.isqrt((point.shape[1] - 1) // directions)
    values = jax.lax.complex(point[..., 0], point[..., 1])
    return values[:, 0], values[:, 1:].reshape(-1, directions, dimension, dimension)


def displacement(gaussians: Gaussians, tangent: Tangent) -> Point:
    """The change of the point that a tangent stands for."""
    weights, shapes = gaussians
    directions, dimension = shapes.shape[1:3]
    lower = jnp.linalg.cholesky(shapes.real)
    entries = tangent[:, 1:].reshape(len(weights), directions, -1)
    change = lower @ jnp.tensordot(entries, tangent_basis(dimension), axes=1) @ lower.mT
    first = tangent[:, 0] + weights * (tangent @ tangent_means(dimension, directions))
    return _join(first * norms(shapes), (change + change.mT) / 2)


def moved(gaussians: Gaussians, tangent: Tangent) -> Gaussians:
    """The Gaussians, moved along a straight line of points."""
    point = to_point(gaussians) + displacement(gaussians, tangent)
    return from_point(point, gaussians.shapes.shape[1])


def tangent_of(gaussians: Gaussians, change: Point) -> Tangent:
    """The inverse of `displacement`."""
    weights, shapes = gaussians
    directions, dimension = shapes.shape[1:3]
    coefficients, shape_change = split_point(change, directions)
    inverse = jnp.linalg.inv(jnp.linalg.cholesky(shapes.real))
    framed = inverse @ shape_change @ inverse.mT
    entries = jnp.tensordot(framed, tangent_basis(dimension) / 8, axes=((2, 3), (1, 2)))
    entries = entries.reshape(len(weights), -1)
    first = coefficients / norms(shapes) - weights * (
        entries @ tangent_means(dimension, directions)[1:]
    )
    return jnp.concatenate([first[:, None], entries], axis=1)


def tangent_scales(weights: Inexact[Array, " basis"], parameters: int) -> Tangent:
    """What each tangent of a Gaussian is multiplied by in Ψ: 1 for the weight, else the weight."""
    return jnp.where(np.arange(parameters) == 0, 1, weights[:, None])


def _join(coefficients: Array, shapes: Array) -> Point:
    values = jnp.concatenate([coefficients[:, None], shapes.reshape(len(shapes), -1)], axis=1)
    return jnp.stack([values.real, values.imag], axis=-1)

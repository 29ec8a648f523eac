"""Small changes of a sum of Gaussians, measured in each Gaussian's own frame.

Write Re A = Fᵀ F and δA = Fᵀ (Σ_k v_k E_k) F. With the E_k of `tangent_basis`, and the mean taken
out of each, the changes of a lone Gaussian are orthonormal to each other and to the Gaussian.
So its own metric is the identity, however narrow or chirped it is.

A tangent has one row for each Gaussian: the change of its weight, then v for x, then v for y.
"""

import functools
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Inexact

Tangent = Inexact[Array, "basis parameters"]


class Gaussians(NamedTuple):
    """The relative part of a `State`, in any norm. It is real in a ground state."""

    weights: Inexact[Array, " basis"]
    shapes: Inexact[Array, "basis 2 dim dim"]


def parameter_count(dimension: int) -> int:
    """The parameters of one Gaussian."""
    return 1 + dimension * (dimension + 1)


@functools.cache
def tangent_basis(dimension: int) -> Float[np.ndarray, "entries dim dim"]:
    """Symmetric matrices with tr(E_k E_l) = 8 δ_kl, in the order (0,0), (1,0), (1,1), (2,0) …"""
    rows, columns = np.tril_indices(dimension)
    basis = np.zeros((len(rows), dimension, dimension))
    entries = np.where(rows == columns, np.sqrt(8), 2.0)
    basis[range(len(rows)), rows, columns] = basis[range(len(rows)), columns, rows] = entries
    return basis


def displacement(gaussians: Gaussians, tangent: Tangent) -> Gaussians:
    """The change of weights and shapes that a tangent stands for, to first order."""
    weights, shapes = gaussians
    lower = jnp.linalg.cholesky(shapes.real)
    entries = tangent[:, 1:].reshape(len(weights), 2, -1)
    framed = jnp.tensordot(entries, tangent_basis(shapes.shape[-1]), axes=1)
    change = lower @ framed @ lower.mT
    return Gaussians(tangent[:, 0] + weights * _phase(framed), (change + change.mT) / 2)


def tangent_of(gaussians: Gaussians, change: Gaussians) -> Tangent:
    """The inverse of `displacement`."""
    weights, shapes = gaussians
    inverse = jnp.linalg.inv(jnp.linalg.cholesky(shapes.real))
    framed = inverse @ change.shapes @ inverse.mT
    entries = jnp.einsum("jdab,kab->jdk", framed, tangent_basis(shapes.shape[-1]) / 8)
    first = change.weights - weights * _phase(framed)
    return jnp.concatenate([first[:, None], entries.reshape(len(weights), -1)], axis=1)


def _phase(framed: Array) -> Array:
    """Normalising a Gaussian takes out the real part of its mean change; this takes the rest."""
    mean = jnp.einsum("jdaa->j", framed) / 4
    return mean - mean.real

"""Ways to invert the metric, which is singular whenever Gaussians can stand in for each other.

Both act in each Gaussian's own frame, so they are blind to how narrow or chirped it is.
"""

import abc
from collections.abc import Callable

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Inexact

from ...._support.checks import positive_number
from ...integrals import inverse_of


class Regularisation(eqx.Module):
    epsilon: eqx.AbstractVar[float]

    @abc.abstractmethod
    def invert(self, metric: Inexact[Array, "size size"]) -> Callable[[Array], Array]:
        """The function g → C⁻¹ g, regularised."""


class Tikhonov(Regularisation):
    """(C + ε)⁻¹. It is smooth and conserves the energy, and costs one Cholesky factorisation."""

    epsilon: float

    def __init__(self, epsilon: float = 1e-5) -> None:
        self.epsilon = positive_number("epsilon", epsilon)

    def invert(self, metric: Array) -> Callable[[Array], Array]:
        return inverse_of(metric, self.epsilon, is_positive=True)


class PseudoInverse(Regularisation):
    """Inverts the eigenvalues of C above ε times the largest, and drops the rest.

    It costs many times as much as `Tikhonov`, and the velocity jumps when an eigenvalue crosses.
    """

    epsilon: float

    def __init__(self, epsilon: float = 1e-8) -> None:
        self.epsilon = positive_number("epsilon", epsilon)

    def invert(self, metric: Array) -> Callable[[Array], Array]:
        values, vectors = jnp.linalg.eigh(metric, symmetrize_input=False)
        is_kept = values > self.epsilon * values[-1]
        inverses = is_kept / jnp.where(is_kept, values, 1)
        return lambda force: vectors @ (inverses * (force @ vectors.conj()))

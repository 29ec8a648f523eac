"""The operators whose matrix elements the kernels know."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Scalar, ScalarLike

from ..model import Potential


class Operator(NamedTuple):
    """Σ_d (kinetic_d p_d·p_d + trap_d x_d·x_d)/2 + offset + Σ_pairs V, on the relative motion.

    The potential is V(r) = Σ_k strength_k exp(−exponent_k r²/2).
    """

    kinetic: Float[Array, "2"]
    trap: Float[Array, "2"]
    offset: Scalar
    strengths: Float[Array, " terms"]
    exponents: Float[Array, " terms"]

    @classmethod
    def hamiltonian(cls, potential: Potential, frequencies: ArrayLike | None = None) -> "Operator":
        """In a trap with these frequencies, or in free space."""
        strengths, ranges = potential.terms()
        trap = jnp.zeros(2) if frequencies is None else jnp.asarray(frequencies) ** 2
        return cls(jnp.ones(2), trap, jnp.zeros(()), strengths, ranges**-2)

    @classmethod
    def quadratic(cls, kinetic: ArrayLike, trap: ArrayLike) -> "Operator":
        none = jnp.asarray(np.zeros(0))
        return cls(jnp.asarray(kinetic, float), jnp.asarray(trap, float), jnp.zeros(()), none, none)

    def minus(self, energy: ScalarLike) -> "Operator":
        return self._replace(offset=self.offset - energy)

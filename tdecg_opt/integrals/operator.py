"""The operators whose matrix elements the kernels know."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Scalar, ScalarLike

from ..model import Potential, System


class Operator(NamedTuple):
    """Σ_d (kinetic_d p_d·p_d + trap_d x_d·x_d)/2 + offset + Σ_pairs V, on the relative motion.

    The potential is V(r) = Σ_k strength_k exp(−exponent_k r²/2).
    """

    kinetic: Float[Array, " directions"]
    trap: Float[Array, " directions"]
    offset: Scalar
    strengths: Float[Array, " terms"]
    exponents: Float[Array, " terms"]

    @classmethod
    def hamiltonian(
        cls, potential: Potential, frequencies: ArrayLike | None = None, directions: int = 2
    ) -> "Operator":
        """In a trap with these frequencies; or else in free space, with so many `directions`."""
        strengths, ranges = potential.terms()
        trap = jnp.zeros(directions) if frequencies is None else jnp.asarray(frequencies) ** 2
        return cls(jnp.ones(len(trap)), trap, jnp.zeros(()), strengths, ranges**-2)

    @classmethod
    def quadratic(cls, kinetic: ArrayLike, trap: ArrayLike) -> "Operator":
        none = jnp.asarray(np.zeros(0))
        return cls(jnp.asarray(kinetic, float), jnp.asarray(trap, float), jnp.zeros(()), none, none)

    @classmethod
    def zero(cls, system: System) -> "Operator":
        """For tasks that need only the overlap."""
        return cls.quadratic(np.zeros(system.directions), np.zeros(system.directions))

    @classmethod
    def kinetic_energy(cls, system: System) -> "Operator":
        return cls.quadratic(np.ones(system.directions), np.zeros(system.directions))

    def minus(self, energy: ScalarLike) -> "Operator":
        return self._replace(offset=self.offset - energy)

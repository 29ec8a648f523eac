"""The operators whose matrix elements the kernels know."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Scalar, ScalarLike

from ...model import Hamiltonian, Potential, System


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
        """The Hamiltonian in a trap with these frequencies, or else in free space."""
        strengths, ranges = potential.terms()
        trap = jnp.zeros(directions) if frequencies is None else jnp.asarray(frequencies) ** 2
        return cls(jnp.ones(len(trap)), trap, jnp.zeros(()), strengths, ranges**-2)

    @classmethod
    def quadratic(cls, kinetic: ArrayLike, trap: ArrayLike) -> "Operator":
        none = jnp.asarray(np.zeros(0))
        return cls(jnp.asarray(kinetic, float), jnp.asarray(trap, float), jnp.zeros(()), none, none)

    @classmethod
    def zero(cls, system: System) -> "Operator":
        """The operator for tasks that need only the overlap."""
        return cls.quadratic(np.zeros(system.directions), np.zeros(system.directions))

    @classmethod
    def kinetic_energy(cls, system: System) -> "Operator":
        return cls.quadratic(np.ones(system.directions), np.zeros(system.directions))

    @classmethod
    def of(cls, hamiltonian: Hamiltonian) -> "Operator":
        trap, strengths, exponents = map(jnp.asarray, hamiltonian[:3])
        return cls(jnp.ones(len(trap)), trap, jnp.zeros(()), strengths, exponents)

    def slopes(self) -> "Operator":
        """∂H/∂number for each of the `Hamiltonian`'s numbers, stacked along a first axis."""
        form, nudge = Hamiltonian(self.trap, self.strengths, self.exponents), 1e-4
        unit = jnp.eye(len(form.numbers))
        of_trap, of_strength, of_exponent, *_ = map(jnp.asarray, form.like(unit))
        # Each has two terms, so that the slope in an exponent can be their difference.
        exponents = (of_strength + of_exponent) @ self.exponents
        steepness = of_exponent @ (self.strengths / (2 * nudge * self.exponents))
        sides = jnp.array([1.0, -1.0])
        return Operator(
            kinetic=0 * of_trap,
            trap=of_trap,
            offset=jnp.zeros(len(unit)),
            strengths=of_strength.sum(axis=1, keepdims=True) / 2 + steepness[:, None] * sides,
            exponents=exponents[:, None]
            * (1 + nudge * of_exponent.sum(axis=1, keepdims=True) * sides),
        )

    def minus(self, energy: ScalarLike) -> "Operator":
        return self._replace(offset=self.offset - energy)

"""The equations of motion, i C ż = ⟨∂Ψ|H − E|Ψ⟩, as a diffrax term."""

import abc
from collections.abc import Callable
from typing import Any, NamedTuple

import diffrax
import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Scalar, ScalarLike

from ...basis import (
    Gaussians,
    Point,
    Tangent,
    displacement,
    from_point,
    norms,
    split_point,
    tangent_means,
    tangent_of,
    tangent_scales,
)
from ...integrals import Kernel, Operator, applied, inverse_of
from .drive import Piece
from .regularisation import Regularisation


class Equations(eqx.Module):
    """A variational principle. The two agree but for time steps and regularisation."""

    @abc.abstractmethod
    def subtracted(self, energy: Scalar) -> Scalar:
        """E in the equation of motion, for a state with this mean energy."""


class Lagrangian(Equations):
    """Stationary action. The norm and the global phase drop out, so E is the mean energy."""

    def subtracted(self, energy: Scalar) -> Scalar:
        return energy


class McLachlan(Equations):
    """The least ‖iΨ̇ − HΨ‖. The weights carry the global phase, so E is zero."""

    def subtracted(self, energy: Scalar) -> Scalar:
        return jnp.zeros_like(energy)


class Linearised(NamedTuple):
    """What a step needs from its starting point."""

    velocity: Point
    implicit: Callable[[Point], Point]  # v → (1 − τ J)⁻¹ v, for the Jacobian J
    distance: Callable[[Point], Scalar]  # how much a small change of the point changes Ψ


class Motion(diffrax.AbstractTerm):
    """The velocity of a `Point` under a Hamiltonian.

    With `friction` η, the velocity −i x gains the term −η ε C⁻¹ x. That acts only where C is as
    small as ε: it damps the rattling of parameters that hardly change Ψ.
    With a `drive`, that gives the Hamiltonian at each time.
    With `single`, the large matrices are in single precision; the force is never.
    """

    kernel: Kernel
    hamiltonian: Operator
    equations: Equations
    regularisation: Regularisation
    friction: float = eqx.field(static=True, default=0.0)
    drive: Piece | None = None
    single: bool = eqx.field(static=True, default=False)

    @property
    def directions(self) -> int:
        return len(self.hamiltonian.kinetic)

    def gaussians(self, point: Point) -> Gaussians:
        return from_point(point, self.directions)

    def at(self, time: ScalarLike) -> "Motion":
        """The motion with the Hamiltonian of this moment."""
        if self.drive is None:
            return self
        return eqx.tree_at(lambda motion: motion.hamiltonian, self, self.drive(time))

    def power(self, time: Scalar, point: Point) -> Scalar:
        """⟨∂H/∂t⟩"""
        assert self.drive is not None
        # The kernel has no derivative, and H is as good as linear over so short a time.
        nudge, (weights, shapes) = 1e-5 * (self.drive.end - self.drive.start), self.gaussians(point)
        (overlap, early), (_, late) = (
            self.kernel.elements(shapes, shapes, self.drive(time + shift))
            for shift in (-nudge, nudge)
        )
        change, norm = (jnp.vdot(weights, x @ weights).real for x in (late - early, overlap))
        return change / (2 * nudge * norm)

    def vf(self, t: ScalarLike, y: Point, args: object) -> Point:
        return self.at(t).linearise(y, None).velocity

    def contr(self, t0: Any, t1: Any, **kwargs: Any) -> Any:
        return t1 - t0

    def prod(self, vf: Point, control: Any) -> Point:
        return vf * control

    def linearise(self, point: Point, implicit_time: Scalar | None) -> Linearised:
        """The equations made linear, for τ = `implicit_time`. An explicit step has None."""
        state = self.gaussians(point)
        overlap, energy, metric = self.kernel.metric(state, self.hamiltonian, self.single)
        force, subtracted = self._force(state, overlap, energy)
        inverse, epsilon = self.regularisation.invert(metric), self.regularisation.epsilon
        rate = inverse(-1j * force.ravel())
        if self.friction:
            rate -= 1j * self.friction * epsilon * inverse(rate)
        mass = epsilon / (1 - 1j * self.friction)  # what stands for C where that is zero
        velocity = displacement(state, rate.reshape(force.shape))

        def weighted(change: Point) -> tuple[Array, Array]:
            tangent = tangent_of(state, change).ravel()
            return tangent, applied(metric, tangent) + mass * tangent

        def distance(change: Point) -> Scalar:
            return jnp.sqrt(jnp.abs(jnp.vdot(*weighted(change))))

        if implicit_time is None:
            return Linearised(velocity, lambda change: change, distance)

        excess = self.hamiltonian.minus(subtracted)
        matrix = self._implicit_matrix(state, velocity, metric, excess, implicit_time)
        solve = inverse_of(matrix, mass, is_positive=False)

        def implicit(change: Point) -> Point:
            return displacement(state, solve(weighted(change)[1]).reshape(force.shape))

        return Linearised(velocity, implicit, distance)

    def residual(self, state: Gaussians) -> Scalar:
        """‖iΨ̇ − HΨ‖ for a normalised state: the variance of H, less what the tangents follow."""
        weights, shapes = state
        overlap, energy, metric = self.kernel.metric(state, self.hamiltonian)
        force, subtracted = self._force(state, overlap, energy)
        rate = self.regularisation.invert(metric)(force.ravel())
        squares = self.kernel.squares(shapes, shapes, self.hamiltonian.minus(subtracted))
        followed = jnp.vdot(rate, 2 * force.ravel() - metric @ rate)
        return jnp.sqrt(jnp.abs(jnp.vdot(weights, squares @ weights).real - followed.real))

    def mismatch(self, state: Gaussians) -> Scalar:
        """|⟨Ψ|iΨ̇ − HΨ⟩| for a normalised state. Ψ is a tangent, so only ε keeps it from zero."""
        overlap, energy, metric = self.kernel.metric(state, self.hamiltonian)
        force = self._force(state, overlap, energy)[0]
        followed = metric @ self.regularisation.invert(metric)(force.ravel())
        return jnp.abs(jnp.vdot(state.weights, (followed.reshape(force.shape) - force)[:, 0]))

    def _force(self, state: Gaussians, overlap: Array, energy: Array) -> tuple[Tangent, Scalar]:
        """⟨∂Ψ|H − E|Ψ⟩ and E, from the kernel's slopes."""
        weights = state.weights
        overlap, energy = ((x * weights[:, None]).sum(axis=1) for x in (overlap, energy))
        mean = jnp.vdot(weights, energy[:, 0]).real / jnp.vdot(weights, overlap[:, 0]).real
        subtracted = self.equations.subtracted(mean)
        scales = tangent_scales(weights.conj(), overlap.shape[1])
        return scales * (energy - subtracted * overlap), subtracted

    def _implicit_matrix(
        self, state: Gaussians, velocity: Point, metric: Array, excess: Operator, time: Scalar
    ) -> Array:
        """C + τ (iM + ⟨∂Ψ|d/dt|∂Ψ⟩). The last term is how the tangents turn as Ψ moves.

        For a Gaussian in free flight it cancels the kinetic energy in M. Without it the solver
        takes fast fragments for stiff ones, and its steps fall to nothing at late times.
        """
        weights, shapes = state
        coefficient_rates, shape_rates = split_point(velocity, self.directions)
        stiffness = self.kernel.stiffness(state, excess, shape_rates, self.single)
        growth = time * jnp.where(weights == 0, 0, coefficient_rates / norms(shapes))[:, None]
        means = tangent_means(shapes.shape[-1], self.directions)
        rates = (np.arange(len(means)) > 0) * growth / jnp.where(weights == 0, 1, weights)[:, None]
        own, of_weight = (x.astype(metric.dtype)[..., None] for x in (1 + rates, growth * means))
        # The kernel writes column by column, so the transposes cost nothing.
        columns = metric.T.reshape(len(weights), len(means), -1)
        turned = (own * columns - of_weight * columns[:, :1]).reshape(metric.shape)
        return jnp.add(turned, jnp.asarray(time, metric.real.dtype) * stiffness.T).T

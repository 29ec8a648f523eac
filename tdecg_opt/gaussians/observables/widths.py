"""Means of quadratic operators, and overlaps."""

import math

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Scalar

from ..._support.compiling import quick_jit
from ..._support.tracing import is_traced
from ...model import Potential, Trap
from ...observables import integrals
from ...runs import Space
from ..basis import Gaussians, State, centre_squares
from ..integrals import Kernel, Operator, default_kernel
from .density import pairs_in_window
from .space import check_gaussians, check_harmonic
from .terms import PairMoments, total


@integrals.widths.register
def widths(
    state: State, space: Space = "position", kernel: Kernel | None = None
) -> Float[Array, " directions"]:
    return _widths(kernel or default_kernel(), state, space)


@quick_jit(static_argnums=2)
def _widths(kernel: Kernel, state: State, space: Space) -> Array:
    kernel, axes = kernel.on(state.system), 2 * jnp.eye(state.system.directions)
    centre = centre_squares(state.centre)[int(space == "momentum")] * (1 - state.system.twin_quanta)
    nothing = jnp.zeros(len(axes))
    if space == "position":
        operators = [Operator.quadratic(nothing, axis) for axis in axes]
    else:
        operators = [Operator.quadratic(axis, nothing) for axis in axes]
    relative = jnp.stack([expectation(kernel, op, state.gaussians) for op in operators])
    return jnp.sqrt((relative + centre) / state.system.total)


@integrals.energy.register
def energy(
    state: State, potential: Potential, trap: Trap | None = None, kernel: Kernel | None = None
) -> Scalar:
    check_harmonic(trap)
    frequencies = None if trap is None else trap.frequencies
    hamiltonian = Operator.hamiltonian(potential, frequencies, state.system.directions)
    mean = expectation((kernel or default_kernel()).on(state.system), hamiltonian, state.gaussians)
    return mean - twin_energy(state, trap)


@integrals.close_pairs.register
def _close_pairs(state: State, reaches: list[Array], view: integrals.View) -> Scalar:
    """The usual ones are the mean of a potential, which the kernel gives far more quickly."""
    distance, rest = reaches[0], (reaches[1], view.blur)
    if view.space == "momentum" or is_traced(rest) or tuple(map(float, rest)) != (math.inf, 0):
        return pairs_in_window(state, reaches, view)
    well = {"strengths": jnp.ones(1), "exponents": distance[None] ** -2}
    operator, (up, down) = Operator.zero(state.system)._replace(**well), state.atoms
    return expectation(default_kernel().on(state.system), operator, state.gaussians) / (up * down)


@jax.jit
def squared_angular_momentum(state: State) -> Scalar:
    """⟨(Σ x p_y − y p_x)²⟩ in a plane. In each term the two directions are independent."""

    def part(terms: PairMoments) -> Array:
        ordered = terms.xp + 0.5j * jnp.eye(terms.xp.shape[-1])  # ⟨x_k p_l⟩
        reverse = terms.xp.mT - 0.5j * jnp.eye(terms.xp.shape[-1])  # ⟨p_k x_l⟩
        each = terms.xx * terms.pp[:, ::-1] - ordered * reverse[:, ::-1]
        return (terms.weights @ each.sum(axis=(1, 2, 3))).real

    return total(state, part)


def twin_energy(state: State, trap: Trap | None = None) -> Scalar | float:
    """What the twin of the centre of mass adds to the energy of an odd state's Gaussians."""
    if not state.system.odd:
        return 0.0
    position, momentum = centre_squares(state.centre)
    held = 0 if trap is None else trap.frequencies**2 * position
    return (momentum + held) @ state.system.twin_quanta / 2


@integrals.overlap.register
def overlap(bra: State, ket: State, kernel: Kernel | None = None) -> Scalar:
    check_gaussians("overlap", ket)
    if bra.parity != ket.parity:
        return jnp.zeros((), complex)
    kernel = (kernel or default_kernel()).on(bra.system)
    centre = 2 * jnp.sqrt(bra.centre.real * ket.centre.real) / (bra.centre.conj() + ket.centre)
    outside = (jnp.sqrt(centre) ** (1 - bra.system.twin_quanta)).prod()
    return relative_overlap(kernel, bra.gaussians, ket.gaussians) * outside


@jax.jit
def relative_overlap(kernel: Kernel, bra: Gaussians, ket: Gaussians) -> Scalar:
    """⟨bra|ket⟩ without the centre of mass."""
    elements = kernel.elements(bra.shapes, ket.shapes, Operator.zero(kernel.system_of(bra.shapes)))
    return jnp.vdot(bra.weights, elements[0] @ ket.weights)


@quick_jit()
def expectation(kernel: Kernel, operator: Operator, state: Gaussians) -> Scalar:
    """⟨Ψ|operator|Ψ⟩/⟨Ψ|Ψ⟩"""
    weights, shapes = state
    norm, mean = (jnp.vdot(weights, x @ weights) for x in kernel.elements(shapes, shapes, operator))
    return mean.real / norm.real

"""Means of quadratic operators, and overlaps."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Scalar, ScalarLike

from ..._support.checks import check_type
from ..._support.compiling import quick_jit
from ...errors import InputError
from ...model import Potential, Trap
from ...runs import Space
from ...runs.observables import checked_distance, observable
from ..basis import Gaussians, State, centre_squares
from ..integrals import Kernel, Operator, default_kernel
from .space import check_state, check_trap


@observable
def widths(
    state: State, space: Space = "position", kernel: Kernel | None = None
) -> Float[Array, " directions"]:
    """δr = √(Σ_k ⟨x_k²⟩/N) in each direction, or δp in the same way, with the centre of mass.

    >>> import tdecg_opt as td
    >>> free = td.Model((1, 1), td.Trap(0.5, 2.0), td.DoubleGaussian(0, 0))
    >>> print(*widths(td.ground_state(free, basis=2).state))
    1.0000 0.5000
    """
    check_state(state, space)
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


@observable
def energy(
    state: State, potential: Potential, trap: Trap | None = None, kernel: Kernel | None = None
) -> Scalar:
    """The mean energy of the relative motion, in free space or in a trap."""
    check_state(state)
    check_type("potential", potential, Potential, "model.potential()")
    check_trap(state, trap)
    frequencies = None if trap is None else trap.frequencies
    hamiltonian = Operator.hamiltonian(potential, frequencies, state.system.directions)
    mean = expectation((kernel or default_kernel()).on(state.system), hamiltonian, state.gaussians)
    return mean - twin_energy(state, trap)


@observable
def close_pairs(state: State, distance: ScalarLike) -> Scalar:
    """The share of the pairs of unlike atoms that lie close: their mean of exp(−r²/2 distance²).

    >>> import tdecg_opt as td
    >>> free = td.Model((1, 1), td.Trap(1.0, 1.0), td.DoubleGaussian(0, 0))
    >>> print(close_pairs(td.ground_state(free, basis=1).state, 1.0))
    0.5000
    """
    check_state(state)
    well = {"strengths": jnp.ones(1), "exponents": checked_distance(distance)[None] ** -2}
    operator, (up, down) = Operator.zero(state.system)._replace(**well), state.atoms
    return expectation(default_kernel().on(state.system), operator, state.gaussians) / (up * down)


def twin_energy(state: State, trap: Trap | None = None) -> Scalar | float:
    """What the twin of the centre of mass adds to the energy of an odd state's Gaussians."""
    if not state.system.odd:
        return 0.0
    position, momentum = centre_squares(state.centre)
    held = 0 if trap is None else trap.frequencies**2 * position
    return (momentum + held) @ state.system.twin_quanta / 2


@observable
def overlap(bra: State, ket: State, kernel: Kernel | None = None) -> Scalar:
    """⟨bra|ket⟩, for states of the same atoms. Their bases may differ.

    >>> import tdecg_opt as td
    >>> free = [td.Model((1, 1), td.Trap(w, 1), td.DoubleGaussian(0, 0)) for w in (1, 4)]
    >>> print(abs(overlap(*(td.ground_state(m, basis=1).state for m in free))))
    0.8000
    """
    for state in (bra, ket):
        check_state(state)
    if bra.atoms != ket.atoms:
        raise InputError(f"the states have other atom numbers: {bra.atoms} and {ket.atoms}")
    if len(bra.centre) != len(ket.centre):
        raise InputError(f"the states have {len(bra.centre)} and {len(ket.centre)} directions")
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

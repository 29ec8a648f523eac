"""Observables that are single numbers: widths, energies, pairs and overlaps."""

import math
from typing import Unpack

from jaxtyping import Array, Float, Scalar, ScalarLike

from .._support.checks import check_positive, check_type, real_array
from .._support.tracing import is_traced
from ..errors import InputError
from ..model import Potential, Trap
from ..runs import Space, Wavefunction
from . import integrals
from .checks import check_state, check_trap
from .noise import finished
from .view import Looking, view_of


def widths(state: Wavefunction, space: Space = "position") -> Float[Array, " directions"]:
    """δr = √(Σ_k ⟨x_k²⟩/N) in each direction, or δp in the same way, with the centre of mass.

    >>> import tdecg_opt as td
    >>> free = td.Model((1, 1), td.Trap(0.5, 2.0), td.DoubleGaussian(0, 0))
    >>> print(*widths(td.ground_state(free, basis=2).state))
    1.0000 0.5000
    """
    check_state(state, space)
    return finished(integrals.widths(state, space))


def energy(state: Wavefunction, potential: Potential, trap: Trap | None = None) -> Scalar:
    """The mean energy of the relative motion, in free space or in a trap."""
    check_state(state)
    check_type("potential", potential, Potential, "model.potential()")
    check_trap(state, trap)
    return integrals.energy(state, potential, trap)


def close_pairs(
    state: Wavefunction,
    distance: ScalarLike,
    space: Space = "position",
    within: ScalarLike = math.inf,
    **options: Unpack[Looking],
) -> Scalar:
    """The share of the pairs of unlike atoms that lie close: their mean of exp(−r²/2 distance²).

    In momentum, r is the pair's total momentum, so that it counts the pairs of opposite momenta.

    Args:
        within: a second such factor has this reach in the other combination of the two atoms,
            r + r′ or p − p′. It keeps out the pairs that a camera's field of view would cut.
        options: as in `density`.

    >>> import tdecg_opt as td
    >>> free = td.Model((1, 1), td.Trap(1.0, 1.0), td.DoubleGaussian(0, 0))
    >>> print(close_pairs(td.ground_state(free, basis=1).state, 1.0))
    0.5000
    """
    view, reach = view_of(state, space, options), real_array("within", within)
    check_positive("distance", checked := real_array("distance", distance))
    if not is_traced(reach) and not float(reach) > 0:
        raise InputError(f"within must be positive, not {within}")
    reaches = [checked, reach] if space == "position" else [reach, checked]
    return finished(integrals.close_pairs(state, reaches, view))


def dimer_population(state: Wavefunction, potential: Potential) -> Scalar:
    """The probability that a pair is the lowest dimer, summed over the pairs, over the most dimers.

    For 1+1 it is the bound fraction. For more atoms it is that too, once the dimers are far apart.

    >>> import tdecg_opt as td
    >>> ground = td.ground_state(td.Model((1, 1)))
    >>> print(dimer_population(ground.state, ground.potential))
    0.8524
    """
    check_state(state)
    check_type("potential", potential, Potential, "model.potential()")
    return integrals.dimer_population(state, potential)


def overlap(bra: Wavefunction, ket: Wavefunction) -> Scalar:
    """⟨bra|ket⟩, for states of the same atoms. Their bases may differ.

    >>> import tdecg_opt as td
    >>> free = [td.Model((1, 1), td.Trap(w, 1), td.DoubleGaussian(0, 0)) for w in (1, 4)]
    >>> print(abs(overlap(*(td.ground_state(m, basis=1).state for m in free))))
    0.8000
    """
    check_state(bra)
    check_state(ket)
    if bra.atoms != ket.atoms:
        raise InputError(f"the states have other atom numbers: {bra.atoms} and {ket.atoms}")
    if bra.system.directions != ket.system.directions:
        raise InputError(
            f"the states have {bra.system.directions} and {ket.system.directions} directions"
        )
    return integrals.overlap(bra, ket)

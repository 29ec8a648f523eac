"""The reduced density matrices of one atom and of two."""

import warnings
from concurrent.futures import Executor

from .._support.checks import positive_number, whole_number
from .._support.tracing import is_traced
from ..errors import AccuracyWarning, InputError
from ..runs import Space, Wavefunction
from . import integrals
from .checks import Spin, atoms_with, check_plane, check_state
from .density_matrix import DensityMatrix
from .view import view_of


def one_body_matrix(
    state: Wavefunction,
    space: Space = "position",
    spin: Spin = None,
    *,
    trace: float = 0.99,
    size: int | None = None,
    draws: int | None = None,
    executor: Executor | None = None,
) -> DensityMatrix:
    """The density matrix of one atom. Pauli's principle keeps its eigenvalues below 1/n.

    Args:
        space: in which its orbitals are given. The eigenvalues do not depend on it.
        spin: "up" or "down"; by default the mean of both.
        trace: what the basis should capture. The result's `error` is what it misses.
        size: the most functions in each direction; by default what takes a minute or so, up to 64.
            The time grows as its fourth power. Under a transformation of JAX, all are used.
            Monte Carlo takes 14 by default, and its `error` counts its noise too.
        draws: this and `executor` are as in `density`.

    >>> import tdecg_opt as td
    >>> state = td.ground_state(td.Model((1, 1), None, td.DoubleGaussian(0, 0)), basis=1).state
    >>> print(one_body_matrix(state).eigenvalues[0])
    1.0000
    """
    loss, size = _checked(state, space, trace, size)
    view = view_of(state, space, {"draws": draws, "executor": executor})
    atoms_with(spin, state)
    return _with_warning(integrals.one_body_matrix(state, spin, loss, size, view), trace)


def two_body_matrix(
    state: Wavefunction, space: Space = "position", *, trace: float = 0.99, size: int | None = None
) -> DensityMatrix:
    """The density matrix of an atom of spin up and one of spin down; see `one_body_matrix`.

    In an expanded cloud of more than two atoms, most of the trace lies in a sea of tiny eigenvalues
    that no affordable basis holds. The leading ones are dimers, and converge long before it.
    """
    loss, size = _checked(state, space, trace, size)
    return _with_warning(integrals.two_body_matrix(state, space, loss, size), trace)


def _checked(
    state: Wavefunction, space: Space, trace: float, size: int | None
) -> tuple[float, int | None]:
    check_state(state, space)
    check_plane("a density matrix", state)
    if not positive_number("trace", trace) < 1:
        raise InputError(f"trace must be below 1, not {trace}")
    return 1 - trace, None if size is None else whole_number("size", size, 1)


def _with_warning(found: DensityMatrix, trace: float) -> DensityMatrix:
    if not is_traced(found) and not found.captured_trace + 3 * found.noise >= trace:
        message = (
            f"the oscillator basis holds {float(found.captured_trace):.1%} of the trace, not "
            f"{trace:.1%}. The eigenvalues are lower bounds, within its `error`"
        )
        warnings.warn(message, AccuracyWarning, stacklevel=3)
    return found

"""The damped Newton step that imaginary and real time share."""

from typing import NamedTuple

import numpy as np
import scipy.linalg

from ..ansatz.amplitude import Trial
from ..ansatz.terms import Role
from ..walkers.sums import Sums

FOR_BACKFLOW = 10.0  # times the floor of the other terms
GUIDED = 0.25  # the mean of guide × closeness


class Damping(NamedTuple):
    """Λ = relative × Σ|A|² + floor + rare × Σ|A|⁴/Σ|A|², for each parameter.

    The floor holds a term that no walker sees, and the last part one that only a few do. In real
    time Λ is only an inertia, so such terms would heat up. A factor 1 + i × friction cools them.
    """

    relative: float
    floor: float
    rare: float
    friction: float = 0.0


def newton_step(
    trial: Trial,
    sums: Sums,
    damping: Damping,
    time: float,
    given: float | np.ndarray = np.nan,
    moved: float | np.ndarray = 0.0,
) -> tuple[np.ndarray, float]:
    """δ from (T†A + Λ) δ = −time T†r − Λ moved, and how much it changes ln Ψ; inf if it failed.

    Args:
        given: the parts of δ that are not free, and NaN for those that are.
        moved: what the trial has already changed in this step. The damping acts on that too.
    """
    matrix, forces, diagonal = damped(trial, sums, damping)
    if not (np.isfinite(forces).all() and np.isfinite(diagonal).all()):
        return np.zeros(len(diagonal)), np.inf
    given = np.broadcast_to(given, diagonal.shape)
    is_free, step = np.isnan(given), np.nan_to_num(given).astype(trial.parameters.dtype)
    wanted = -time * forces[:, 0] - diagonal * moved - matrix[:, ~is_free] @ step[~is_free]
    matrix, diagonal = matrix[is_free][:, is_free], diagonal[is_free]
    step[is_free] = own = solved(matrix, diagonal, wanted[is_free, None])[:, 0]
    square = abs(np.vdot(own, matrix @ own)) + np.real(diagonal) @ np.abs(own) ** 2
    return step, float(np.nan_to_num(np.sqrt(square), nan=np.inf))


def responses(trial: Trial, sums: Sums, damping: Damping, time: float) -> np.ndarray:
    """The step of the parameters if each of the `MEANS` were added to the Hamiltonian."""
    matrix, forces, diagonal = damped(trial, sums, damping)
    return solved(matrix, diagonal, -time * forces[:, 1:])


def damped(trial: Trial, sums: Sums, damping: Damping) -> tuple[np.ndarray, ...]:
    """The means T†A and T†(r, …), and Λ."""
    assert sums.newton is not None
    terms, weight = trial.terms, float(sums.newton.weight)
    with np.errstate(invalid="ignore"):
        matrix, forces = (each / weight for each in sums.newton.equations)
        squares = sums.newton.squares / weight
        rare = sums.newton.fourths / weight / weight / np.maximum(squares, 1e-30)
    floors = np.where(terms.roles == Role.BACKFLOW, FOR_BACKFLOW, 1.0)
    floors[terms.of_pairing] /= trial.scale**2
    diagonal = damping.relative * squares + damping.floor * floors + damping.rare * rare
    if damping.friction:
        diagonal = diagonal * (1 + 1j * damping.friction)
    return matrix, forces.astype(trial.parameters.dtype), diagonal


def solved(matrix: np.ndarray, diagonal: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """In single precision, which is that of the sums."""
    scales = (np.abs(matrix.diagonal()) + np.abs(diagonal))[:, None] ** -0.5
    if not (np.isfinite(scales).all() and np.isfinite(wanted).all()):
        return np.full(wanted.shape, np.nan, matrix.dtype)
    scaled = matrix * scales.astype(np.float32) * scales.T.astype(np.float32)
    scaled[np.diag_indices(len(scaled))] += diagonal * scales[:, 0] ** 2
    factors = scipy.linalg.lu_factor(scaled.T, overwrite_a=True, check_finite=False)
    found = scipy.linalg.lu_solve(
        factors, (scales * wanted).astype(matrix.dtype), 1, check_finite=False
    )
    return (scales * found).astype(matrix.dtype)


def next_guide(guide: float, sums: Sums) -> float:
    """A step toward the strength at which the walkers' weights vary only a little."""
    factor = np.nan_to_num(GUIDED / (guide * sums.mean("closeness")), nan=1.0)
    return float(guide * np.clip(factor, 1e-3, 1e3) ** 0.3)

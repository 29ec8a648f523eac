"""Imaginary time for a basis of fixed size."""

from typing import NamedTuple

import numpy as np
import scipy.linalg

from ....errors import ConvergenceError
from ...basis import tangent_basis
from .levels import Problem
from .spectrum import Eigenpairs

STIFFNESS = 1e-5  # of each Gaussian's own metric, added to the state's


class Relaxed(NamedTuple):
    shapes: np.ndarray
    spectrum: Eigenpairs
    converged: bool


def relax(problem: Problem, shapes: np.ndarray, tolerance: float, max_steps: int) -> Relaxed:
    """Follow C ż = −g in linearly implicit steps, until five gain less than `tolerance` each.

    A step solves (C/Δτ + ⟨∂Ψ|H − E|∂Ψ⟩) δz = −g, and then finds the best weights for the new
    shapes. Δτ grows on success and shrinks on failure.
    """
    spectrum = problem.solve(shapes)
    if spectrum is None:
        raise ConvergenceError("the Gaussians are linearly dependent: try another seed")
    rate, history = 10.0, [problem.objective(spectrum)]  # the rate is 1/Δτ
    entries = problem.system_of(shapes).parameters - 1  # of a tangent, those of the shape
    for _ in range(max_steps):
        energy = history[-1]
        gradient, metric, hessian = problem.expansion(shapes, spectrum)
        while True:
            if rate > 1e9:  # no step gains more than rounding
                return Relaxed(shapes, spectrum, True)
            tangent = _implicit_step(gradient, metric, hessian, rate)
            if tangent is not None:
                moved = move_shapes(shapes, tangent.reshape(len(shapes), -1)[:, -entries:])
                trial = problem.solve(moved)
                if trial is not None and problem.objective(trial) < energy:
                    break
            rate *= 3
        shapes, spectrum = moved, trial
        history.append(problem.objective(spectrum))
        if history[-1] - energy < 0.5 * gradient @ tangent:  # half of the predicted gain
            rate = max(rate / 3, 1e-6)
        if len(history) > 5 and history[-6] - history[-1] < 5 * tolerance:
            return Relaxed(shapes, spectrum, True)
    return Relaxed(shapes, spectrum, False)


def _implicit_step(
    gradient: np.ndarray, metric: np.ndarray, hessian: np.ndarray, rate: float
) -> np.ndarray | None:
    matrix = rate * metric
    matrix += hessian
    matrix.flat[:: len(matrix) + 1] += rate * STIFFNESS
    try:
        factor = scipy.linalg.cho_factor(matrix.T, lower=True, overwrite_a=True, check_finite=False)
    except scipy.linalg.LinAlgError:
        return None
    return -scipy.linalg.cho_solve(factor, gradient, check_finite=False)


def move_shapes(shapes: np.ndarray, moves: np.ndarray) -> np.ndarray:
    """A → Fᵀ exp(Σ v_k E_k) F, which stays positive definite."""
    entries = moves.reshape(*shapes.shape[:2], -1)
    stretch, axes = np.linalg.eigh(np.tensordot(entries, tangent_basis(shapes.shape[-1]), 1))
    factor = np.linalg.cholesky(shapes) @ (axes * np.exp(np.clip(stretch, -2, 2) / 2)[..., None, :])
    return factor @ factor.mT

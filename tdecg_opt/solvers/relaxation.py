"""Imaginary time for a basis of fixed size."""

from typing import NamedTuple

import numpy as np
import scipy.linalg

from ..basis import Gaussians, tangent_basis
from ..errors import ConvergenceError
from ..integrals import Kernel, Operator
from .spectrum import Spectrum, solve_weights

STIFFNESS = 1e-6  # of each Gaussian's own metric, added to the state's


class Relaxed(NamedTuple):
    shapes: np.ndarray
    spectrum: Spectrum
    steps: int
    converged: bool


def relax(
    kernel: Kernel,
    hamiltonian: Operator,
    shapes: np.ndarray,
    penalty: float,
    tolerance: float,
    max_steps: int,
    newton=True,
) -> Relaxed:
    """Follow C ż = −g in linearly implicit steps, until five gain less than `tolerance` each.

    A step solves (C/Δτ + K) δz = −g, where K is the energy's Hessian, and then finds the best
    weights for the new shapes. Δτ grows on success, so the last steps are Newton's.
    """
    spectrum = solve_weights(kernel, hamiltonian, shapes, penalty)
    if spectrum is None:
        raise ConvergenceError("the Gaussians are linearly dependent: try another seed")
    rate, history = 10.0, [spectrum.energies[0]]  # the rate is 1/Δτ
    for step in range(max_steps):
        energy, weights = spectrum.energies[0], spectrum.vectors[:, 0]
        gradient, metric, hessian = expansion(kernel, hamiltonian.minus(energy), weights, shapes, penalty,newton)
        while True:
            if rate > 1e9:  # no step gains more than rounding
                return Relaxed(shapes, spectrum, step, True)
            tangent = _implicit_step(gradient, metric, hessian, rate)
            if tangent is not None:
                moved = move_shapes(shapes, tangent.reshape(len(shapes), -1))
                trial = solve_weights(kernel, hamiltonian, moved, penalty)
                if trial is not None and trial.energies[0] < energy:
                    break
            rate *= 3
        shapes, spectrum = moved, trial
        is_as_predicted = spectrum.energies[0] - energy < 0.5 * gradient @ tangent
        rate = max(rate / 3, 1e-6) if is_as_predicted else rate
        history.append(spectrum.energies[0])
        if len(history) > 5 and history[-6] - history[-1] < 5 * tolerance:
            return Relaxed(shapes, spectrum, step + 1, True)
    return Relaxed(shapes, spectrum, max_steps, False)


def expansion(kernel, shifted, weights, shapes, penalty,newton):
    state = Gaussians(weights, shapes)
    _, slopes, metric, hessian = map(np.asarray, kernel.hessian(state, shifted))
    count, _, size = slopes.shape
    scale = np.where(np.arange(size) == 0, 1, weights[:, None])
    force = np.einsum("ijk,j->ik", slopes, weights)
    gradient = scale * force
    gradient[:, 0] += penalty * weights
    hessian = hessian.copy()
    if newton:
        blocks = np.asarray(kernel.curvature(state, shifted)) * weights[:, None, None]
        blocks[:, 0, :] = blocks[:, :, 0] = force
        blocks[:, 0, 0] = 0
        hessian.reshape(count, size, count, size)[range(count), :, range(count)] += blocks
    hessian.flat[:: count * size + 1] += penalty * np.where(np.arange(size) == 0, 1, 2 * scale**2).ravel()
    return gradient.ravel(), metric, hessian


def _implicit_step(gradient, metric, hessian, rate):
    matrix = rate * metric
    matrix += hessian
    matrix.flat[:: len(matrix) + 1] += rate * STIFFNESS
    try:
        factor = scipy.linalg.cho_factor(matrix.T, lower=True, overwrite_a=True, check_finite=False)
    except scipy.linalg.LinAlgError:
        return None
    return -scipy.linalg.cho_solve(factor, gradient, check_finite=False)


def move_shapes(shapes: np.ndarray, tangent: np.ndarray) -> np.ndarray:
    """A → Fᵀ exp(Σ v_k E_k) F, which stays positive definite."""
    lower = np.linalg.cholesky(shapes)
    framed = np.tensordot(tangent[:, 1:].reshape(len(shapes), 2, -1), tangent_basis(shapes.shape[-1]), 1)
    stretch, axes = np.linalg.eigh(framed)
    factor = lower @ (axes * np.exp(np.clip(stretch, -2, 2) / 2)[..., None, :])
    return factor @ factor.mT

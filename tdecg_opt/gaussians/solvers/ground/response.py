"""How a ground state follows a small change of its Hamiltonian."""

from collections.abc import Callable, Sequence

import numpy as np
import scipy.linalg

from ....errors import ConvergenceError
from ...basis import Gaussians, tangent_scales
from ...integrals import Operator
from .candidates import energy_unit
from .relaxation import move_shapes
from .spectrum import Eigenproblem

PROBE = 1e-4  # the move, in a Gaussian's own frame, over which the gradient is differenced
SOFTEST = 1e-10  # curvatures below this share of the largest are rounding noise


def linear_response(
    problem: Eigenproblem, state: Gaussians, changes: Sequence[Operator], ridges: Sequence[float]
) -> tuple[np.ndarray, np.ndarray]:
    """δE, and δΨ as a tangent, for each change δH of a real ground state and each ridge.

    δE = ⟨δH⟩ by Hellmann and Feynman, and δΨ solves (H − E) δΨ = −(δH − δE) Ψ among all tangents.
    Those outnumber the Gaussians by far, so no search is needed. A ridge, in ħω, damps the
    tangents that hardly change Ψ.
    """
    kernel, hamiltonian, _ = problem
    weights, shapes = map(np.asarray, state)
    overlap, energy = map(np.asarray, kernel.slopes(shapes, shapes, hamiltonian))
    scales = np.asarray(tangent_scales(state.weights, overlap.shape[-1]))
    along, mean = scales * (weights @ overlap), weights @ energy[..., 0] @ weights
    pushes = np.array([weights @ np.asarray(kernel.slopes(shapes, shapes, c)[1]) for c in changes])
    shifts = pushes[..., 0] @ weights
    forces = (scales * pushes - shifts[:, None, None] * along).reshape(len(changes), -1)

    # H − E does not resist a change along Ψ itself, so that direction is lifted, and then removed.
    unit = energy_unit(hamiltonian)
    matrix = np.asarray(kernel.hessian(state, hamiltonian.minus(mean))[3])
    matrix = matrix + 10 * unit * np.outer(along, along)

    def solved(ridge: float) -> np.ndarray:
        factors = scipy.linalg.lu_factor(matrix + ridge * unit * np.eye(len(matrix)))
        tangents = -scipy.linalg.lu_solve(factors, forces.T).T.reshape(pushes.shape)
        tangents[..., 0] -= (tangents * along).sum(axis=(1, 2))[:, None] * weights
        return tangents

    return shifts, np.array([solved(ridge) for ridge in ridges])


def shape_response(
    problem: Eigenproblem, shapes: np.ndarray
) -> Callable[[Eigenproblem], np.ndarray]:
    """The function that gives the relaxed shapes of a nearby problem, to first order.

    The gradient stays what it is, so δz = −Hessian⁻¹ δg. This is the true Hessian of the energy,
    with the weights solved at every point, and not the part ⟨∂Ψ|H − E|∂Ψ⟩ that `relax` uses.
    """

    def moved(move: np.ndarray) -> np.ndarray:
        return move_shapes(shapes, move.reshape(len(shapes), -1))

    gradient = _gradient(problem, shapes)
    probes = PROBE * np.eye(len(gradient))
    hessian = np.array(
        [_gradient(problem, moved(p)) - _gradient(problem, moved(-p)) for p in probes]
    )
    curvatures, axes = np.linalg.eigh((hessian + hessian.T) / (4 * PROBE))
    inverse = axes * curvatures / (curvatures**2 + (SOFTEST * curvatures[-1]) ** 2) @ axes.T
    return lambda nearby: moved(inverse @ (gradient - _gradient(nearby, shapes)))


def _gradient(problem: Eigenproblem, shapes: np.ndarray) -> np.ndarray:
    spectrum = problem.solve(shapes)
    if spectrum is None:
        raise ConvergenceError("the Gaussians are linearly dependent: try another seed")
    weights, shifted = spectrum.vectors[:, 0], problem.hamiltonian.minus(spectrum.energies[0])
    slopes = np.asarray(problem.kernel.slopes(shapes, shapes, shifted)[1])
    return (weights[:, None] * (weights @ slopes))[:, 1:].ravel()

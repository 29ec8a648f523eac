"""How a ground state's shapes follow a small change of its Hamiltonian."""

from collections.abc import Callable

import numpy as np

from ...errors import ConvergenceError
from .relaxation import move_shapes
from .spectrum import Eigenproblem

PROBE = 1e-4  # the move, in a Gaussian's own frame, over which the gradient is differenced
SOFTEST = 1e-10  # curvatures below this share of the largest are rounding noise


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

"""From weights and shapes to a `GroundState`."""

import jax.numpy as jnp
import numpy as np

from ..basis import Gaussians, State, centre_at
from ..integrals import Kernel, Operator
from ..model import Model, Potential
from ..observables import expectation, widths
from .results import Convergence, GroundState


def measured_ground(
    model: Model,
    potential: Potential,
    kernel: Kernel,
    weights: np.ndarray,
    shapes: np.ndarray,
    convergence: Convergence,
    seed: int,
) -> GroundState:
    gaussians = Gaussians(jnp.asarray(weights + 0j), jnp.asarray(shapes + 0j))
    state = State(*gaussians, centre_at(model.trap.frequencies, 0.0))
    return GroundState(
        model,
        potential,
        state,
        expectation(kernel, Operator.hamiltonian(potential, model.trap.frequencies), gaussians),
        expectation(kernel, Operator.hamiltonian(potential), gaussians),
        *widths(state, "position", kernel),
        *widths(state, "momentum", kernel),
        convergence=convergence,
        seed=seed,
    )

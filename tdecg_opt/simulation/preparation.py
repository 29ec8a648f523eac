"""The first stage of a job: from a model to its `GroundState`."""

import jax.numpy as jnp
import numpy as np

from ..basis import Gaussians, State, centre_at
from ..integrals import Kernel, Operator
from ..model import Model, Potential
from ..observables import NO_WIDTHS, energy, width_names, widths
from ..solvers import Eigenproblem, Growth, empty_growth, ground_problem, grow, polish
from .execution.checkpoints import Checkpoint
from .execution.progress import Report
from .results import Convergence, GroundState
from .settings import Settings


def problem_for(model: Model, potential: Potential, kernel: Kernel) -> Eigenproblem:
    trapped = Operator.hamiltonian(potential, model.trap.frequencies)
    return ground_problem(kernel.on(model.system), trapped, model.system.coordinates)


def prepare(
    model: Model,
    potential: Potential,
    start: np.ndarray | None,
    settings: Settings,
    kernel: Kernel,
    checkpoint: Checkpoint,
    report: Report,
) -> GroundState:
    """Grow a basis and polish it; or only relax the shapes of `start`."""
    basis, seed, system = settings.basis, settings.seed, model.system
    problem = problem_for(model, potential, kernel)
    nothing = empty_growth(system.coordinates, system.directions)
    growth, weights, converged = checkpoint.load((nothing, np.zeros(0), False))
    if not len(weights):
        if not len(growth.shapes):  # one that resumes does not start from zero
            report("ground state", 0.0)
        growth = growth if start is None else Growth(start, np.array([basis]), np.zeros(1))
        stages = grow(problem, growth, basis, seed)
        for growth in stages:
            # The cost so far grows as the cube of the size; polishing takes the rest.
            report("ground state", 0.6 * (len(growth.shapes) / basis) ** 3)
            checkpoint.save_if_due((growth, weights, converged))
        shapes, spectrum, converged = polish(problem, growth.shapes, seed, start is None)
        energies = np.append(growth.energies[:-1], problem.energy(spectrum))
        growth, weights = Growth(shapes, growth.sizes, energies), spectrum.vectors[:, 0]
        checkpoint.save((growth, weights, converged))
    report("ground state", 1.0)

    energies = growth.energies - twin_offset(model)
    history = Convergence(*map(jnp.asarray, (growth.sizes, energies, converged)))
    return measured_ground(model, potential, kernel, weights, growth.shapes, history, seed)


def twin_offset(model: Model) -> float:
    """What the twin in an odd state adds to the energy in the trap."""
    return float(model.system.twin_quanta @ np.asarray(model.trap.frequencies)) / 2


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
    state = State(*gaussians, centre_at(model.trap.frequencies, 0.0), model.system)
    kernel = kernel.on(model.system)
    sizes = jnp.concatenate([widths(state, space, kernel) for space in ("position", "momentum")])
    return GroundState(
        model,
        potential,
        state,
        energy(state, potential, model.trap, kernel),
        energy(state, potential, None, kernel),
        **NO_WIDTHS | dict(zip(width_names(model.trap.directions), sizes, strict=True)),
        convergence=convergence,
        seed=seed,
    )

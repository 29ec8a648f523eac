"""The first stage of a job: from a model to its `GroundState`."""

import jax.numpy as jnp
import numpy as np

from ..._support.checks import check_type
from ..._support.tracing import is_traced
from ...errors import InputError
from ...model import Model, Potential
from ...runs import NO_WIDTHS, Checkpoint, Errors, GroundState, Report, width_names
from ..basis import Gaussians, State, centre_at
from ..integrals import Kernel, Operator
from ..observables import energy, widths
from ..observables.contact import contact_of
from ..reports import Convergence
from ..settings import Settings
from ..solvers import Eigenproblem, Growth, empty_growth, ground_problem, grow, polish
from ..solvers.ground.levels import LevelProblem, Problem

LOWER_LEVELS = 0.25  # their share of the objective, beside 1 for the level that is sought


def ground_problem_for(model: Model, potential: Potential, kernel: Kernel) -> Eigenproblem:
    trapped = Operator.hamiltonian(potential, model.trap.frequencies)
    return ground_problem(kernel.on(model.system), trapped, model.system.coordinates)


def problem_for(model: Model, potential: Potential, kernel: Kernel) -> Problem:
    """The search for the model's level. Those below have a share too, so it stays apart."""
    ground = ground_problem_for(model, potential, kernel)
    if not isinstance(model.level, int):
        return ground
    return LevelProblem.of(ground, [*[LOWER_LEVELS / model.level] * model.level, 1.0])


def checked_start(start: GroundState, model: Model, basis: int) -> GroundState:
    check_type("the state of start", start.state, State, "that of CorrelatedGaussians")
    if model.level:
        raise InputError("the search for an excited level takes no start, or it might miss one")
    if is_traced(start):
        raise InputError("start must be found outside jit, vmap and derivatives")
    for name, theirs, ours in (
        ("atoms", start.model.atoms, model.atoms),
        ("directions", start.model.trap.directions, model.trap.directions),
        ("parity", start.parity, model.system.parity),
    ):
        if theirs != ours:
            raise InputError(f"start and the model differ in {name}: {theirs} and {ours}")
    if (size := len(start.state.weights)) > basis:
        raise InputError(f"start has {size} Gaussians, more than the basis of {basis}")
    return start


def prepare(
    model: Model,
    potential: Potential,
    start: np.ndarray | None,
    settings: Settings,
    kernel: Kernel,
    checkpoint: Checkpoint,
    report: Report,
) -> GroundState:
    """Grow a basis, from nothing or from the shapes of `start`, and polish it."""
    basis, seed, system = settings.basis, settings.seed, model.system
    problem = problem_for(model, potential, kernel)
    nothing = empty_growth(system.coordinates, system.directions)
    growth, weights, converged = checkpoint.load((nothing, np.zeros(0), False))
    if not len(weights):
        if not len(growth.shapes):  # one that resumes does not start from zero
            report("ground state", 0.0)
            growth = growth if start is None else _begun(problem, start, basis)
        stages = grow(problem, growth, basis, seed)
        for growth in stages:
            # The cost so far grows as the cube of the size; polishing takes the rest.
            report("ground state", 0.6 * (len(growth.shapes) / basis) ** 3)
            checkpoint.save_if_due((growth, weights, converged))
        shapes, spectrum, converged = polish(problem, growth.shapes, seed, start is None)
        energies = np.append(growth.energies[:-1], problem.energy(spectrum))
        growth, weights = Growth(shapes, growth.sizes, energies), problem.weights(spectrum)
        checkpoint.save((growth, weights, converged))
    report("ground state", 1.0)

    energies = growth.energies - twin_offset(model)
    history = Convergence(*map(jnp.asarray, (growth.sizes, energies, converged)))
    return measured_ground(model, potential, kernel, weights, growth.shapes, history, seed)


def _begun(problem: Problem, shapes: np.ndarray, basis: int) -> Growth:
    """A history that begins at these shapes. If they are all, the polish gives its one energy."""
    spectrum = problem.solve(shapes) if len(shapes) < basis else None
    energy = np.nan if spectrum is None else problem.energy(spectrum)
    return Growth(shapes, np.array([len(shapes)]), np.array([energy]))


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
        errors=Errors.unknown(model),
        contact=jnp.asarray(contact_of(state, potential, kernel)),
    )

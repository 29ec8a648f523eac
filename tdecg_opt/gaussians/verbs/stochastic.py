"""The ground state by the stochastic variational method."""

import os

import jax.numpy as jnp
import numpy as np

from ..._support.checks import check_type, whole_number
from ...errors import ConvergenceError, InputError
from ...model import Model
from ...runs import Checkpoint, GroundState, Report, job_for, reporter
from ...runs.sectors import is_open
from ..integrals import Kernel, Operator
from ..reports import Convergence
from ..settings import kernel_of
from ..solvers import (
    Eigenproblem,
    PairDistanceSampler,
    Sampler,
    StochasticSearch,
    empty_growth,
    schedule,
    search,
)
from ..stages.basis_error import ground_with_errors, half_of
from ..stages.preparation import measured_ground, twin_offset
from ..stages.solver import machine_for

PENALTY = 1e-9  # on Σ weight², in ħω: only enough to keep rounding from breaking the upper bound


def stochastic_ground_state(
    model: Model,
    basis: int,
    seed: int = 0,
    *,
    sampler: Sampler | None = None,
    sweeps: int = 2,
    generations: int = 12,
    kernel: Kernel | None = None,
    cache: str | os.PathLike | None = None,
    progress: bool | Report = False,
) -> GroundState:
    """The ground state by the SVM, from scratch. Its `convergence` has the energy at every size.

    Each Gaussian is the best of 64 trials, and of further generations bred from the best. It has
    no derivatives, and reaches a given energy with far more Gaussians than `ground_state`.

    Args:
        sampler: `PairDistanceSampler()` or `CholeskySampler()`.
        sweeps: how often each Gaussian is tried anew: at the full size, half of it, and so on.
        generations: with 0, every trial is a fresh draw, as in the plainest form of the method.

    >>> import tdecg_opt as td
    >>> print(stochastic_ground_state(td.Model((1, 1)), 10).relative_energy)
    0.156
    """
    check_type("model", model, Model, "Model(atoms=(3, 3))")
    if (model := model.parts[0]).level:
        raise InputError("the stochastic search finds no excited level: take ground_state")
    job, basis = (
        job_for(model, cache, kernel=kernel, basis=1, seed=seed),
        whole_number("basis", basis, 1),
    )
    sampler = PairDistanceSampler() if sampler is None else sampler
    check_type("sampler", sampler, Sampler, "PairDistanceSampler()")
    turns = schedule(basis, whole_number("sweeps", sweeps, 0))
    model = (
        job_for(model, cache, kernel=kernel, seed=seed, is_moving=False).resolved(model)
        if is_open(model)
        else model
    )
    potential = model.potential()
    trapped = Operator.hamiltonian(potential, model.trap.frequencies)
    problem = Eigenproblem(
        kernel_of(job.method).on(model.system), trapped, PENALTY * float(model.trap.mean_frequency)
    )
    plan = StochasticSearch(problem, sampler, whole_number("generations", generations, 0), seed)

    key = model, basis, seed, type(sampler).__qualname__, sweeps, generations
    checkpoint = Checkpoint(job.cache, "stochastic", *key)
    growth, first = checkpoint.load(
        (empty_growth(model.system.coordinates, model.system.directions), 0)
    )
    work = np.cumsum([size + 10 for size, _ in turns])
    with (
        reporter(progress) as report,
        machine_for(model, job.settings.basis, kernel_of(job.method)),
    ):
        for done, growth in enumerate(search(plan, growth, turns, int(first)), int(first) + 1):  # noqa: B020
            report("stochastic search", work[done - 1] / work[-1])
            checkpoint.save_if_due((growth, done))
    checkpoint.save((growth, len(turns)))
    if (spectrum := problem.solve(growth.shapes)) is None:
        raise ConvergenceError("the Gaussians are linearly dependent: take a smaller basis")
    energies = np.append(growth.energies[:-1], problem.energy(spectrum))
    history = Convergence(*map(jnp.asarray, (growth.sizes, energies - twin_offset(model), True)))
    weights = spectrum.vectors[:, 0]
    ground = measured_ground(
        model, potential, kernel_of(job.method), weights, growth.shapes, history, seed
    )
    return ground_with_errors(
        ground, half_of(ground, kernel_of(job.method), Checkpoint(None, ""), steps=0)
    )

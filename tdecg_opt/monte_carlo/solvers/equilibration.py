"""Walkers that follow a state, from nothing."""

from typing import NamedTuple

import numpy as np

from ...model import Hamiltonian
from ...runs import Checkpoint, Report
from ..ansatz.amplitude import Trial
from ..walkers.ensemble import Ensemble, WalkerPool, at_rest
from ..walkers.kernel import Walkers
from ..walkers.sums import BLOCK, SweepRequest
from .newton import next_guide

FIRST_GUIDE = 0.05
SETTLING_ROUNDS, SWEEPS_IN_A_ROUND = 8, 2


class Work(NamedTuple):
    """What a solver is lent.

    Attributes:
        key: the seed of all its random numbers.
        report: takes a stage's name, and the fraction that is done.
    """

    walkers: int
    key: tuple[int, ...]
    pool: WalkerPool
    checkpoint: Checkpoint
    report: Report


def whole_blocks(walkers: float) -> int:
    return BLOCK * int(np.ceil(walkers / BLOCK))


def scattered(random: np.random.Generator, trial: Trial, walkers: int) -> Walkers:
    """Dimers in a Gaussian cloud."""
    (up, down), dimer = trial.terms.atoms, np.minimum(0.4 * trial.fixed[-1], trial.sizes)
    centres = random.standard_normal((walkers, up, 2))[:, np.r_[:up, :down]]
    return centres * trial.sizes + dimer * random.standard_normal(centres.shape)


def equilibrated(trial: Trial, hamiltonian: Hamiltonian, work: Work) -> tuple[Ensemble, float]:
    """Walkers that have forgotten where they began, and the guide that they follow."""
    positions = scattered(np.random.default_rng(work.key), trial, work.walkers)
    ensemble, guide = work.pool(at_rest(positions)), FIRST_GUIDE
    for index in range(SETTLING_ROUNDS):
        request = SweepRequest(trial, hamiltonian, (*work.key, 0, index), guide, SWEEPS_IN_A_ROUND)
        ensemble, sums = ensemble.after(request)
        guide = next_guide(guide, sums)
    return ensemble, guide

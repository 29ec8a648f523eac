"""Means over draws of a state, shared out between threads or an executor's workers.

An *estimator* is handed draws and returns their sums. A new one touches no solver.
"""

import contextlib
import functools
import pickle
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from ...observables.integrals import View
from ...observables.noise import GROUPS, Noisy
from ...runs.execution.threads import available_cores, blas_threads_for, one_blas_thread
from ..ansatz.amplitude import Trial
from ..solvers.equilibration import scattered
from ..walkers.kernel import Walkers
from ..walkers.native import MOST_LANES, default_kernel, logarithms
from ..walkers.sums import PATTERNS
from .sampling import swept
from .state import PairedState, ShadowState

TASKS = 8  # at least, and each has `MOST_LANES` chains, in `GROUPS // TASKS` groups
SETTLING_SWEEPS, MOST_SWEEPS = 30, 256
FURTHEST_SINGLE = 1e3  # the closeness to nodes from which single precision will not do
KEPT_MEANS = 24


class Draws(NamedTuple):
    """Those of one group, which an estimator sums over with their `weights`.

    Attributes:
        positions: about the centre of mass, with the atoms in the order of the `trial`.
        centre: c_x and c_y of the centre of mass.
    """

    trial: Trial
    centre: np.ndarray
    positions: Walkers
    weights: np.ndarray
    random: np.random.Generator
    is_single: bool

    @property
    def centre_width(self) -> np.ndarray:
        return (2 * self.positions.shape[1] * np.real(self.centre)) ** -0.5

    def in_laboratory(self) -> Walkers:
        """The positions, each with a draw of the centre of mass."""
        return self.positions + self.centre_width * self.random.standard_normal(
            (len(self.positions), 1, 2)
        )

    def logarithms(self, positions: np.ndarray) -> np.ndarray:
        """ln Ψ in the laboratory."""
        atoms = positions.shape[-2]
        sums = np.stack([positions[..., axis] @ np.ones(atoms) for axis in range(2)], axis=-1)
        return logarithms(self.trial, positions, self.is_single) - sums**2 @ self.centre / (
            2 * atoms
        )


Estimator = Callable[[Draws], list[np.ndarray]]
_means: dict[bytes, list[Noisy]] = {}


def host_of(state: PairedState) -> PairedState:
    """The state that is drawn from. All that steers an estimator must be taken from it too."""
    return state.host if isinstance(state, ShadowState) else state


def means_of(
    state: PairedState, estimator: Estimator, view: View, usual_draws: float
) -> list[Noisy]:
    """The mean of each of the estimator's sums. The same request always gives the same bits."""
    draws, host = view.draws or usual_draws, host_of(state)
    found = _kept(host.trial, state, estimator, draws, view)
    if not isinstance(state, ShadowState) or state.replica is None:
        return found
    chosen = 1 + np.arange(state.replica, GROUPS, PATTERNS)
    apart = map(Noisy.__sub__, found, _kept(host.trial, host, estimator, draws, view))
    return [
        own + (x.rows[chosen] - x.rows[0]).sum(axis=0) for own, x in zip(found, apart, strict=True)
    ]


def _kept(
    host: Trial, state: PairedState, estimator: Estimator, draws: float, view: View
) -> list[Noisy]:
    """The parts of a correlator, and the replicas of a shadow, ask for the same means."""
    trial, centre = state.trial, np.asarray(state.centre)
    key = pickle.dumps((host, trial, centre, estimator, draws))
    if key not in _means:
        _means[key] = _shared_out(host, trial, centre, estimator, draws, view)
        for old in list(_means)[:-KEPT_MEANS]:
            del _means[old]
    return _means[key]


def _shared_out(
    host: Trial, trial: Trial, centre: np.ndarray, estimator: Estimator, draws: float, view: View
) -> list[Noisy]:
    rounds = int(np.ceil(draws / (TASKS * MOST_LANES * MOST_SWEEPS)))
    sweeps = int(np.ceil(draws / (TASKS * MOST_LANES * rounds)))
    task = functools.partial(_task, host, trial, centre, estimator, sweeps)
    with contextlib.ExitStack() as stack:
        stack.enter_context(blas_threads_for(0))
        own = ThreadPoolExecutor(available_cores(), initializer=one_blas_thread)
        totals: list[list[np.ndarray]] = [[] for _ in range(TASKS)]
        executor = view.executor or stack.enter_context(own)
        for index, sums in enumerate(executor.map(task, range(TASKS * rounds))):
            totals[index % TASKS] = list(map(np.add, totals[index % TASKS], sums)) or sums
    weights, *sums = map(np.concatenate, zip(*totals, strict=True))
    return [Noisy.of(each, weights) for each in sums]


def _task(
    host: Trial, trial: Trial, centre: np.ndarray, estimator: Estimator, sweeps: int, index: int
) -> list[np.ndarray]:
    """The sum of the weights, and then the estimator's, with a row for each of its groups."""
    chains, is_single = _chains(pickle.dumps(host), sweeps, index)
    random, rows = np.random.default_rng([1, index]), []
    for group in np.split(chains, GROUPS // TASKS):
        positions = group.reshape(-1, *chains.shape[2:])
        weights = np.ones(len(positions))
        if not np.array_equal(trial.parameters, host.parameters):
            own, other = (logarithms(each, positions, is_single) for each in (trial, host))
            weights = np.exp(2 * np.real(own - other))
        draws = Draws(trial, centre, positions, weights, random, is_single)
        rows.append([weights.sum(), *estimator(draws)])
    return list(map(np.array, zip(*rows, strict=True)))


@functools.lru_cache(TASKS)
def _chains(pickled: bytes, sweeps: int, index: int) -> tuple[np.ndarray, bool]:
    """Draws of the trial that `_task` has pickled, and whether single precision holds it."""
    trial, random = pickle.loads(pickled), np.random.default_rng([0, index])
    first = scattered(random, trial, MOST_LANES)
    closeness = default_kernel().probe(trial, first, False, False).closeness
    is_single = bool(np.median(closeness) < FURTHEST_SINGLE)
    draws = swept(random, trial, first, SETTLING_SWEEPS + sweeps, is_single).draws
    return draws[:, SETTLING_SWEEPS:], is_single

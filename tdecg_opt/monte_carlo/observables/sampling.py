"""Single shots of a state, from the walkers' own moves."""

import functools
import itertools
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ...observables.chains import Round
from ...runs.execution.threads import available_cores
from ..ansatz.amplitude import Trial
from ..solvers.equilibration import scattered
from ..walkers.kernel import Kind, Walkers
from ..walkers.moves import random_moves
from ..walkers.native import MOST_LANES, default_kernel
from ..walkers.sums import BLOCK

MOVES = [kind.name.lower().replace("_", " ") for kind in Kind]
DRAWS_IN_A_ROUND, SETTLING_SWEEPS = 25, 40


def swept(
    random: np.random.Generator, trial: Trial, positions: Walkers, sweeps: int, is_single: bool
) -> Round:
    """The relative positions after each of so many sweeps."""
    draws, counts = [], np.zeros((2, len(Kind)))
    for _ in range(sweeps):
        moves = random_moves(random, trial, 0.0, 1, len(positions))
        positions, accepted = default_kernel().walk(trial, positions, moves, is_single)
        draws.append(positions := positions - positions.mean(axis=1, keepdims=True))
        kinds = moves.steps[:, 0]
        counts += np.bincount(kinds, accepted), np.bincount(kinds) * len(positions)
    return Round(np.stack(draws, axis=1), counts, round(counts[1].sum() / len(positions)))


def rounds_of(trial: Trial, chains: int, seed: int) -> Iterator[Round]:
    """Draws of the relative positions, a sweep apart, for ever."""
    at_once = BLOCK if chains > BLOCK else MOST_LANES
    randoms = np.random.default_rng(seed).spawn(-(-chains // at_once))

    last = [scattered(random, trial, at_once) for random in randoms]
    for index in itertools.count():
        sweeps = DRAWS_IN_A_ROUND if index else SETTLING_SWEEPS
        sweep = functools.partial(swept, sweeps=sweeps, is_single=False)
        with ThreadPoolExecutor(available_cores()) as pool:
            each = pool.map(sweep, randoms, itertools.repeat(trial), last)
            draws, counts, steps = zip(*each, strict=True)
        last = [each[:, -1] for each in draws]
        if index:
            yield Round(np.concatenate(draws)[:chains], np.sum(counts, axis=0), steps[0])

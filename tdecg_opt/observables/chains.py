"""When Markov chains have run long enough."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from ..errors import ConvergenceError
from ..runs.shots import Shots, Space
from ..runs.state import Wavefunction
from .integrals import Sampling

LARGEST_R_HAT = 1.05


class Round(NamedTuple):
    """Some draws of every chain; how often each move was accepted and tried; and its steps."""

    draws: Float[np.ndarray, "chains draws atoms directions"]
    counts: Float[np.ndarray, "2 moves"]
    steps: int


def collected(
    rounds: Iterable[Round],
    state: Wavefunction,
    space: Space,
    moves: Sequence[str],
    sampling: Sampling,
) -> Shots:
    """Take rounds until the chains agree, and hold enough. The first quarter is dropped."""
    done, check_at = [], 2
    for latest in rounds:
        done.append(latest)
        is_last = (len(done) + 1) * latest.steps > sampling.max_steps
        if len(done) < check_at and not is_last:
            continue
        check_at = 1.2 * len(done)
        draws, counts, _ = zip(*done[(len(done) + 2) // 4 :], strict=True)
        rates = zip(moves, *np.sum(counts, axis=0), strict=True)
        acceptance = {move: float(accepted / tried) for move, accepted, tried in rates if tried}
        shots = Shots(np.concatenate(draws, axis=1), space, acceptance, state.atoms)
        if shots.effective_size >= sampling.effective_size and shots.r_hat <= LARGEST_R_HAT:
            return shots
        if is_last:
            raise ConvergenceError(
                f"the chains have not converged: R-hat is {shots.r_hat:.3f}, and the effective "
                f"size {shots.effective_size:.0f}. Take a larger max_steps"
            )
    raise AssertionError("the rounds must not end")

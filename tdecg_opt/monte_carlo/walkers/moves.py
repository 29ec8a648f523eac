"""The random numbers of the walkers' Metropolis moves."""

import numpy as np

from ..ansatz.amplitude import Trial
from .kernel import Kind, Moves


def random_moves(
    random: np.random.Generator, trial: Trial, guide: float, sweeps: int, walkers: int
) -> Moves:
    """A sweep shifts half of the atoms alone, and each other one with and beside a partner."""
    total, (core, *_, dimer) = sum(trial.terms.atoms), trial.fixed
    atoms = [np.resize(random.permutation(total), total + total % 2) for _ in range(sweeps)]
    twos = np.reshape(atoms, (-1, 2)).tolist()
    steps = np.array([(kind, two[kind != Kind.ALONE]) for two in twos for kind in Kind])
    kinds, reach = steps[:, 0, None, None], 0.5 * dimer
    normal = random.standard_normal((len(steps), 2, walkers))
    share, partner, threshold = random.random((3, len(steps), 1, walkers))
    # The size of a shift is random over all scales, from the core's or the dimer's to the cloud's.
    least, most = np.where(kinds == Kind.ALONE, 2 * core, reach), 1.2 * trial.sizes[:, None]
    sizes = least * np.exp(share * np.log(most / least))
    is_beside = steps[:, 0] == Kind.BESIDE_PARTNER  # these get the density that `Moves` names
    sizes[is_beside] = reach / np.abs(random.standard_normal((len(twos), 1, walkers)))
    return Moves(steps, np.concatenate([sizes * normal, partner, threshold], 1), guide, reach)

"""Which levels of the trap the atoms fill without interaction."""

import itertools

import numpy as np

Atoms = tuple[int, int]  # of each spin, the larger number first
# The quanta in x and y of levels: those of the pairs, of the unpaired atoms, and some empty ones.
Shells = tuple[tuple[int, int], ...]
EMPTY_SHELLS = 6  # as many as the largest ansatz takes


def larger_first(atoms: tuple[int, int]) -> Atoms:
    return max(atoms), min(atoms)


def shells_for(atoms: Atoms, frequencies: np.ndarray, odd: tuple[int, ...] = ()) -> Shells:
    """The lowest filling that is odd in these directions, in which no pair is broken."""
    (up, down), count = atoms, atoms[0] + EMPTY_SHELLS
    quanta = [(a, b) for a in range(count) for b in range(count)]
    levels = sorted(quanta, key=lambda each: float(frequencies @ each))
    classes = {(a % 2, b % 2): (a, b) for a, b in reversed(levels[up:])}  # the lowest of each
    candidates = [level for level in levels if level in {*levels[1:up], *classes.values()}]
    fillings = (
        [*[level for level in levels[:count] if level not in unpaired][:down], *unpaired]
        for unpaired in itertools.combinations(candidates, up - down)
        if tuple(k for k in range(2) if sum(level[k] for level in unpaired) % 2) == odd
    )
    best = min(fillings, key=lambda own: round(float(ideal_quanta(atoms, own) @ frequencies), 9))
    return (*best, *(level for level in levels if level not in best))[:count]


def ideal_quanta(atoms: Atoms, shells: Shells | list[tuple[int, int]]) -> np.ndarray:
    """The sum of n + 1/2 over all atoms, in each direction."""
    return np.sum([*shells[: atoms[0]], *shells[: atoms[1]]], axis=0) + sum(atoms) / 2


def ideal_widths(atoms: Atoms, shells: Shells, frequencies: np.ndarray) -> np.ndarray:
    """The widths of the cloud without interaction."""
    return np.sqrt(ideal_quanta(atoms, shells) / sum(atoms) / frequencies)

"""The stochastic variational method: a basis built by trial and error, without any gradient."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....errors import ConvergenceError
from ....model import System
from .candidates import length_scales, mutated_shapes
from .growth import Growth
from .relaxation import move_shapes
from .samplers import Sampler
from .spectrum import Eigenproblem

TRIALS, SURVIVORS = 64, 4  # in each generation


class StochasticSearch(NamedTuple):
    problem: Eigenproblem
    sampler: Sampler
    generations: int
    seed: int


def schedule(basis: int, sweeps: int) -> list[tuple[int, int]]:
    """(size, index) for each turn: add a Gaussian if index = size, and else refine that one.

    There are sweeps at the full size, at half of it, at a quarter, and so on.
    """
    pauses = {basis >> k for k in range(basis.bit_length())}
    turns = []
    for size in range(1, basis + 1):
        turns += [
            (size - 1, size - 1),
            *[(size, k) for k in range(size)] * sweeps * (size in pauses),
        ]
    return turns


def search(
    plan: StochasticSearch, growth: Growth, turns: list[tuple[int, int]], done: int
) -> Iterator[Growth]:
    """Yield after each turn. Each has its own random stream, so a resumed search goes on alike."""
    shapes, sizes, energies = growth
    for number, (size, index) in enumerate(turns[done:], done):
        rng = np.random.default_rng([plan.seed, number])
        others, present = np.delete(shapes, np.s_[index : index + 1], 0), shapes[index : index + 1]
        best, energy = _best(plan, others, present, rng)
        shapes = np.insert(others, index, best, axis=0)
        if index == size:
            sizes, energies = np.append(sizes, size + 1), np.append(energies, energy)
        else:
            energies = np.append(energies[:-1], energy)
        yield Growth(shapes, sizes, energies)


def _best(
    plan: StochasticSearch, others: np.ndarray, present: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, float]:
    """The best Gaussian for one place, and the energy with it. The `present` one competes."""
    problem = plan.problem
    system = problem.system_of(others)
    frequencies, shortest = length_scales(problem.hamiltonian)
    spectrum = problem.solve(others) if len(others) else None
    if spectrum is None and len(others):
        raise ConvergenceError(f"{len(others)} Gaussians are dependent: take a smaller basis")
    candidates = plan.sampler.draw(rng, TRIALS, system.coordinates, shortest, frequencies**-0.5)
    if plan.generations and len(others):
        parents = rng.choice(present if len(present) else others, TRIALS * 3 // 4)
        candidates[-len(parents) :] = _children(rng, system, parents, frequencies, shortest)
    candidates[: len(present)] = present
    for _ in range(plan.generations):
        best = candidates[
            np.argsort(problem.energies_with(others, spectrum, candidates))[:SURVIVORS]
        ]
        parents = best[np.minimum(rng.geometric(0.6, TRIALS - SURVIVORS), SURVIVORS) - 1]
        candidates = np.concatenate([best, _children(rng, system, parents, frequencies, shortest)])
    energies = problem.energies_with(others, spectrum, candidates)
    if np.isfinite(energies.min()):
        return candidates[energies.argmin()], energies.min()
    if len(present) and (whole := problem.solve(np.concatenate([others, present]))):
        return present[0], whole.energies[0]
    raise ConvergenceError(f"no Gaussian adds anything to {len(others)}: take a smaller basis")


def _children(
    rng: np.random.Generator,
    system: System,
    parents: np.ndarray,
    frequencies: np.ndarray,
    shortest: float,
) -> np.ndarray:
    """Each has one distance changed: boldly, or by a part of that, or by a nudge in all entries."""
    count = len(parents)
    share = np.minimum(1, 10 ** rng.uniform(-1.3, 0.7, (count, 1, 1, 1)))
    children = parents + share * (
        mutated_shapes(rng, system, parents, frequencies, shortest) - parents
    )
    moves = rng.normal(size=(count, system.parameters - 1)) * 10 ** rng.uniform(
        -2.5, -1, (count, 1)
    )
    return np.where(rng.random((count, 1, 1, 1)) < 0.15, move_shapes(parents, moves), children)

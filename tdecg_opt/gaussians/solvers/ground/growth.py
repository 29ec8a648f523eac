"""The ground state, by imaginary time in a growing basis."""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....errors import ConvergenceError
from ...defaults import DEFAULTS
from ...integrals import Kernel, Operator
from .candidates import energy_unit, fresh_shapes, length_scales, mutated_shapes
from .levels import Problem
from .relaxation import Relaxed, relax
from .spectrum import Eigenproblem, is_paired

CANDIDATES, SURVIVORS, GENERATIONS = 128, 8, 8
EXCHANGES, EXCHANGED = 6, 3
STEPS_FOR_EACH_SIZE, FINAL_STEPS = 50, 400
# In a large basis a step is costly, and the same time gains more if it goes to new Gaussians.
LARGE, LARGE_STEPS = 48, 25
MOST_TERMS = 576 * 24**2  # of a matrix in a basis that is not large: those of 4+4 in 24 Gaussians
# On a line, so many Gaussians are found at this g/√ω at most, which then rises by such factors.
SOFT_SIZE, MILD_REPULSION, LARGEST_RAISE = 12, 5.0, 1.5


class Growth(NamedTuple):
    """A basis on its way: all that is needed to go on."""

    shapes: np.ndarray
    sizes: np.ndarray
    energies: np.ndarray  # one for each size


def empty_growth(dimension: int, directions: int = 2) -> Growth:
    return Growth(np.zeros((0, directions, dimension, dimension)), np.zeros(0, int), np.zeros(0))


def ground_problem(kernel: Kernel, hamiltonian: Operator, dimension: int) -> Eigenproblem:
    """The penalty is for Gaussians that cancel. For unpaired atoms the usual costs much energy."""
    system = kernel.system_of(np.empty((len(hamiltonian.trap), dimension, dimension)))
    usual = 1e-4 if is_paired(system) else 1e-7
    penalty = usual if DEFAULTS[system.total].can_cancel or system.odd else 1e-8
    return Eigenproblem(kernel, hamiltonian, penalty * energy_unit(hamiltonian))


def large_size(exchanges: int) -> int:
    """Past it a basis counts as large: 48 up to 4+3, 24 for 4+4, and 4 for 5+5."""
    return int(np.clip(np.sqrt(MOST_TERMS / exchanges) // 2 * 2, 2, LARGE))


def growth_sizes(size: int, exchanges: int = 1) -> np.ndarray:
    """The sizes at which a basis on its way to `size` is relaxed.

    >>> growth_sizes(32, exchanges=576)[-4:].tolist()
    [22, 24, 28, 32]
    """
    large = large_size(exchanges)
    return np.r_[2 : min(size, large) : 2, large : size : max(2, large // 6), size]


def grow(problem: Problem, growth: Growth, size: int, seed: int) -> Iterator[Growth]:
    """Add a few Gaussians, relax all, and yield; until there are `size`.

    Each Gaussian has its own random stream, so a resumed run goes on as if it had never stopped.
    """
    shapes, sizes, energies = growth
    exchanges = problem.system_of(shapes).exchanges
    goals = growth_sizes(size, exchanges)
    for goal in goals[goals > len(shapes)]:
        steps = STEPS_FOR_EACH_SIZE if goal <= large_size(exchanges) else LARGE_STEPS
        path = _softened(problem) if len(shapes) < SOFT_SIZE else [problem]
        while len(shapes) < goal:
            rng = np.random.default_rng([seed, len(shapes)])
            shapes = np.concatenate([shapes, best_candidate(path[0], shapes, rng)[None]])
        tolerance = 1e-5 * energy_unit(problem.hamiltonian)
        for each in path if goal >= min(size, SOFT_SIZE) else path[:1]:
            shapes = relax(each, shapes, tolerance, steps).shapes
        spectrum = relax(problem, shapes, tolerance, 0).spectrum
        sizes, energies = (
            np.append(sizes, len(shapes)),
            np.append(energies, problem.energy(spectrum)),
        )
        yield Growth(shapes, sizes, energies)


def polish(problem: Problem, shapes: np.ndarray, seed: int, exchange: bool) -> Relaxed:
    """Relax until the steps gain far less than a larger basis would.

    With `exchange`, first try new Gaussians in place of the least useful, which leads out of poor
    local minima. Without it the result depends smoothly on the problem.
    """
    unit, system = energy_unit(problem.hamiltonian), problem.system_of(shapes)
    large = large_size(system.exchanges)
    if exchange and 2 * EXCHANGED < len(shapes) <= large:
        best = relax(problem, shapes, 1e-5 * unit, 0)
        for attempt in range(EXCHANGES):
            rng = np.random.default_rng([seed, len(shapes), attempt + 1])
            with contextlib.suppress(ConvergenceError):  # a bad trial is only dropped
                trial = _exchanged(problem, best, rng)
                best = min(best, trial, key=lambda relaxed: problem.objective(relaxed.spectrum))
        shapes = best.shapes
    tolerance = DEFAULTS[system.total].rest
    tolerance *= 10 * (LARGE / large) ** 2 if len(shapes) > large else 1
    relaxed = relax(problem, shapes, tolerance * unit, FINAL_STEPS)
    if relaxed.converged:
        return relaxed
    # A slow creep along a flat valley is harmless. Only a real fall counts as unconverged.
    return relax(problem, relaxed.shapes, 100 * tolerance * unit, STEPS_FOR_EACH_SIZE)


def pruned(problem: Problem, shapes: np.ndarray, size: int, steps: int) -> Relaxed:
    """Drop the Gaussians whose loss costs least, until `size` are left, and relax those."""
    tolerance = 1e-5 * energy_unit(problem.hamiltonian)
    while len(shapes) > size:
        losses = problem.losses(relax(problem, shapes, tolerance, 0).spectrum)
        shapes = np.delete(shapes, losses.argmin(), axis=0)
    return relax(problem, shapes, tolerance, steps)


def _softened(problem: Problem) -> list[Problem]:
    """The problems through which a strong repulsion on a line is raised; the last is this one.

    There the levels of all spin symmetries crowd together, and no single Gaussian leads from one
    to another. A basis that is begun at a mild repulsion, where they lie apart, keeps the lowest.
    """
    hamiltonian, system = problem.hamiltonian, problem.kernel.system
    if system is None or system.directions > 1 or not DEFAULTS[system.total].can_cancel:
        return [problem]
    area = hamiltonian.strengths @ np.sqrt(2 * np.pi / hamiltonian.exponents)
    excess = float(area) / (MILD_REPULSION * energy_unit(hamiltonian) ** 0.5)
    if excess <= 1:
        return [problem]
    shares = np.geomspace(1 / excess, 1, 2 + int(np.log(excess) / np.log(LARGEST_RAISE)))
    weaker = (hamiltonian._replace(strengths=share * hamiltonian.strengths) for share in shares)
    return [problem._replace(hamiltonian=each) for each in weaker]


def _exchanged(problem: Problem, basis: Relaxed, rng: np.random.Generator) -> Relaxed:
    """Add Gaussians, drop as many of those whose loss costs least, and relax."""
    shapes = basis.shapes
    for _ in range(EXCHANGED):
        shapes = np.concatenate([shapes, best_candidate(problem, shapes, rng)[None]])
    tolerance = 1e-5 * energy_unit(problem.hamiltonian)
    shapes = relax(problem, shapes, tolerance, STEPS_FOR_EACH_SIZE // 4).shapes
    return pruned(problem, shapes, len(basis.shapes), STEPS_FOR_EACH_SIZE // 2)


def best_candidate(problem: Problem, shapes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Start from fresh Gaussians and changed copies of present ones, and breed the best."""
    frequencies, shortest = length_scales(problem.hamiltonian)
    system = problem.system_of(shapes)
    candidates = fresh_shapes(rng, CANDIDATES, system, frequencies, shortest)
    spectrum = None
    if len(shapes):
        spectrum = problem.solve(shapes)
        parents = rng.choice(shapes, CANDIDATES * 3 // 4)
        candidates[: len(parents)] = mutated_shapes(rng, system, parents, frequencies, shortest)
    for _ in range(GENERATIONS):
        energies = problem.energies_with(shapes, spectrum, candidates)
        if not np.isfinite(energies.min()):
            raise ConvergenceError(
                f"no Gaussian adds anything to {len(shapes)}: take a smaller basis"
            )
        best = candidates[np.argsort(energies)[:SURVIVORS]]
        parents = np.repeat(best, CANDIDATES // SURVIVORS - 1, axis=0)
        candidates = np.concatenate(
            [best, mutated_shapes(rng, system, parents, frequencies, shortest)]
        )
    return candidates[0]

"""The lowest levels over several parities. Each has a basis, which grows while it may hold some."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from ....errors import ConvergenceError
from ....model import System
from .candidates import energy_unit
from .growth import best_candidate
from .levels import LevelProblem
from .relaxation import relax
from .spectrum import Eigenproblem

GUARD = 0.3  # the share of the first level that is not wanted, which is searched for all the same
STEPS, FINAL_STEPS, TOLERANCE = 12, 25, 1e-7
FEWEST, FOR_EACH_LEVEL = 9, 3  # Gaussians: before a parity is judged, and before a level is held
OF_PENALTY = 0.01  # of a ground state's: nodes need Gaussians that cancel, and these need not fly
# What a probed level has still to fall: over its distance from the Gaussians' own, and over its
# gain since the basis had half its size. A level is wanted if a multiple of that would list it.
OF_PROBE, OF_GROWTH, CAUTION = 0.4, 0.15, 3.0


class Sector(NamedTuple):
    """One parity on its way: all that is needed to go on. Energies are those of the atoms alone.

    Attributes:
        held: how many levels the shapes were last relaxed for, beside the guard.
        probes: the `probed` levels at each of the `sizes` so far.
        is_full: whether no further Gaussian differs from these by more than rounding.
    """

    shapes: np.ndarray
    weights: Float[np.ndarray, "levels basis"]
    energies: Float[np.ndarray, " levels"]
    held: int
    sizes: np.ndarray
    probes: Float[np.ndarray, "sizes levels"]
    is_full: bool = False

    @classmethod
    def empty(cls, system: System, levels: int) -> "Sector":
        none = np.zeros((0, levels + 1))
        shapes, energies = np.zeros((0, *system.shape)), np.full(levels + 1, np.inf)
        return cls(shapes, none.T, energies, 0, np.zeros(0, int), none)

    @property
    def bounds(self) -> Float[np.ndarray, " levels"]:
        """The lowest that are known to lie above the true levels."""
        return np.minimum(self.probes[-1], self.energies)

    def floors(self, caution: float = 1.0) -> Float[np.ndarray, " levels"]:
        """Where its levels should lie in an endless basis; or `caution` times as far below."""
        half, held = np.abs(np.log(2 * self.sizes / self.sizes[-1])).argmin(), max(1, self.held)
        with np.errstate(invalid="ignore"):
            gained = np.nan_to_num(np.abs(self.probes[half] - self.bounds), nan=np.inf)
        left = OF_PROBE * (self.energies[:held] - self.bounds[:held]) + OF_GROWTH * gained[:held]
        # The others are less well known; but one that just turned up would seem to fall for ever.
        others = np.clip(gained[held:], left.max(), 10 * left.max())
        with np.errstate(invalid="ignore"):
            floors = np.fmax.accumulate(self.bounds - caution * np.append(left, others))
        return np.fmin(floors, self.bounds)


def most_gaussians(basis: int, levels: int) -> int:
    """The basis of a parity that holds so many levels. Each level adds a third of `basis`."""
    return max(FEWEST, basis + levels * max(FOR_EACH_LEVEL, basis // 3) if levels else basis // 3)


def lowest_levels(
    energies: Sequence[np.ndarray], copies: Sequence[int], count: int
) -> list[tuple[int, int, int]]:
    """For each of the lowest: its sector, which copy of that it is in, and its place there."""
    places = [
        (sector, copy, place)
        for sector, own in enumerate(energies)
        for place in range(len(own))
        for copy in range(copies[sector])
    ]
    return sorted(places, key=lambda each: energies[each[0]][each[2]])[:count]


def raced(
    problems: Sequence[Eigenproblem],
    copies: Sequence[int],
    sectors: Sequence[Sector],
    basis: int,
    seed: int,
) -> Iterator[tuple[list[Sector], float]]:
    """Grow the sector that is furthest behind, and yield all, with the share of the work done.

    A sector stands for several `copies` if a swap of equal axes gives other parities like it.
    """
    sectors = list(sectors)
    while True:
        wanted = _wanted(sectors, copies)
        goals = np.array([most_gaussians(basis, count) for count in wanted])
        sizes = np.array([len(each.shapes) for each in sectors])
        goals = np.where([each.is_full for each in sectors], sizes, goals)
        is_due = (sizes < goals) | (np.array([each.held for each in sectors]) < wanted)
        if not is_due.any():
            return
        turn = int(np.where(is_due, sizes / goals, np.inf).argmin())
        sectors[turn] = _grown(problems[turn], sectors[turn], wanted[turn], int(goals[turn]), seed)
        yield sectors, float((np.minimum(sizes, goals) ** 3).sum() / (goals**3).sum())


def _wanted(sectors: Sequence[Sector], copies: Sequence[int]) -> list[int]:
    """How many levels of each may be among the lowest; none until all can be judged."""
    if any(len(each.shapes) < FEWEST and not each.is_full for each in sectors):
        return [0] * len(sectors)
    count = len(sectors[0].energies) - 1
    sector, _, place = lowest_levels([each.bounds for each in sectors], copies, count)[-1]
    highest = sectors[sector].bounds[place]
    return [
        min(int((each.floors(CAUTION) <= highest).sum()), -(-count // times))
        for each, times in zip(sectors, copies, strict=True)
    ]


def _grown(ground: Eigenproblem, sector: Sector, wanted: int, goal: int, seed: int) -> Sector:
    """The sector with a quarter more Gaussians, relaxed."""
    shapes, count = sector.shapes, len(sector.energies)
    size = max(len(shapes), min(goal, len(shapes) + max(FOR_EACH_LEVEL, len(shapes) // 4)))
    size = goal if size < goal <= size + 2 else size
    is_last = size >= goal
    held = wanted if is_last else min(wanted, size // FOR_EACH_LEVEL)
    shares = [1.0] * max(held, 1) + ([GUARD] if size > FOR_EACH_LEVEL else [])
    problem = LevelProblem.of(ground._replace(penalty=OF_PENALTY * ground.penalty), shares)
    with contextlib.suppress(ConvergenceError):  # two atoms on a line soon run out of Gaussians
        while len(shapes) < size:
            rng = np.random.default_rng([seed, len(shapes)])
            shapes = np.concatenate([shapes, best_candidate(problem, shapes, rng)[None]])
    is_full, size = bool(sector.is_full) or len(shapes) < size, len(shapes)
    steps = FINAL_STEPS if wanted and (is_last or is_full) else STEPS
    shapes, spectrum, _ = relax(problem, shapes, TOLERANCE * energy_unit(ground.hamiltonian), steps)

    known, twin = min(count, size), problem.system_of(shapes).twin_quanta
    at_rest = twin @ np.sqrt(problem.hamiltonian.trap) / 2
    energies, weights = np.full(count, np.inf), np.zeros((count, size))
    energies[:known] = [problem.plain.energy(spectrum, k) - at_rest for k in range(known)]
    weights[:known] = spectrum.vectors[:, :known].T
    probes = np.vstack([sector.probes, problem.probed(shapes, spectrum, count) - at_rest])
    return Sector(shapes, weights, energies, held, np.append(sector.sizes, size), probes, is_full)

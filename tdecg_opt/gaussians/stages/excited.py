"""A start in an excited level: which one is meant, and its state in the run's own basis."""

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np

from ...errors import ConvergenceError
from ...model import Model
from ...runs import FoundLevels
from ...runs.sectors import equivalent_parities
from ..integrals import Kernel
from ..solvers import pruned
from .levels import possible_parities
from .preparation import problem_for

PRUNINGS, RELAXING_STEPS, LEAST_OVERLAP = 3, 15, 0.9
StochasticSearch = Callable[[Model, int], FoundLevels]  # for so many levels


def placed(models: Sequence[Model], search: StochasticSearch) -> list[Model]:
    """Models that differ in their level alone, each with its parity and its place within that."""
    levels = [_level_of(model) for model in models]
    found = search(dataclasses.replace(models[0], level=None), max(levels) + 1)

    def placed_at(model: Model, level: int) -> Model:
        place = int((found.parities[:level] == found.parities[level]).sum())
        rivals = model.rivals or _rivals(model, found, level, levels)
        return dataclasses.replace(model, parity=found.parity(level), level=place, rivals=rivals)

    return list(map(placed_at, models, levels))


def _rivals(model: Model, found: FoundLevels, level: int, mixed: Sequence[int]) -> list[str]:
    """The parities of the levels that have its energy within the errors, and are not `mixed` in."""
    own, count = found.parity(level), len(found.energies)
    others = [parity for parity in possible_parities(model) if parity != own]
    twins = equivalent_parities(model, [own, *others])[own]
    listed = [found.parity(k) for k in range(count) if found.energies[k] == found.energies[level]]
    unlisted = next((parity for parity in twins if parity not in listed), "unknown")
    close = [
        k + (k == level) for k in (level - 1, level) if found.floors[k + 1] < found.energies[k]
    ]
    rivals = [found.parity(k) if k < count else unlisted for k in close if k not in mixed]
    return list(dict.fromkeys(rivals + twins * any(parity in twins for parity in rivals)))


def first_shapes(model: Model, basis: int, kernel: Kernel, search: StochasticSearch) -> np.ndarray:
    """The Gaussians of a `placed` model's spectrum that its level needs most."""
    level = _level_of(model)
    found = search(dataclasses.replace(model, level=None), level + 1)
    weights, shared = map(np.asarray, found.own.gaussians(level, model.system))
    problem, shapes = problem_for(model, found.potential, kernel), shared
    for size in np.geomspace(len(shared), basis, PRUNINGS + 1)[1:-1].round():
        shapes = pruned(problem, shapes, int(size), RELAXING_STEPS).shapes
    shapes, spectrum, _ = pruned(problem, shapes, basis, RELAXING_STEPS)
    overlaps = problem.kernel.numbers("elements", shared, shapes, problem.hamiltonian)[0]
    if (kept := (weights @ overlaps @ problem.weights(spectrum)) ** 2) < LEAST_OVERLAP:
        raise ConvergenceError(
            f"{basis} Gaussians hold only {kept:.0%} of level {level}: take a larger basis"
        )
    return shapes


def _level_of(model: Model) -> int:
    assert isinstance(model.level, int)
    return model.level

"""A start in an excited level: which one is meant, and its state in the run's own basis."""

import dataclasses
import warnings
from collections.abc import Callable, Sequence

import numpy as np

from ...errors import AccuracyWarning
from ...model import Model
from ..integrals import Kernel
from ..solvers import pruned
from .levels import Levels
from .preparation import problem_for

PRUNINGS, RELAXING_STEPS, LEAST_OVERLAP = 3, 15, 0.9
Search = Callable[[Model, int], Levels]  # for so many levels


def placed(models: Sequence[Model], search: Search) -> list[Model]:
    """Models that differ in their level alone, each with its parity and its place within that."""
    levels = [_level_of(model) for model in models]
    found = search(dataclasses.replace(models[0], level=None), max(levels) + 1)
    for level in levels:
        close = [
            k + (k == level) for k in (level - 1, level) if found.floors[k + 1] < found.energies[k]
        ]
        if rivals := [str(other) for other in close if other not in levels]:
            doubt = (
                f"level {level} has the energy {found.energies[level]:.5g}, and within the errors "
                f"so has level {' and '.join(rivals)}. Their widths may differ: name a parity, or "
                "mix them with a fidelity"
            )
            warnings.warn(doubt, AccuracyWarning, stacklevel=2)
    places = [int((found.parities[:k] == found.parities[k]).sum()) for k in levels]
    return [
        dataclasses.replace(model, parity=found.parity(level), level=place)
        for model, level, place in zip(models, levels, places, strict=True)
    ]


def first_shapes(model: Model, basis: int, kernel: Kernel, search: Search) -> np.ndarray:
    """For a model that is `placed`: those of its spectrum's Gaussians that its level needs most."""
    level = _level_of(model)
    found = search(dataclasses.replace(model, level=None), level + 1)
    weights, shared = map(np.asarray, found.gaussians(level, model.system))
    problem, shapes = problem_for(model, found.potential, kernel), shared
    for size in np.geomspace(len(shared), basis, PRUNINGS + 1)[1:-1].round():
        shapes = pruned(problem, shapes, int(size), RELAXING_STEPS).shapes
    shapes, spectrum, _ = pruned(problem, shapes, basis, RELAXING_STEPS)
    overlaps = problem.kernel.numbers("elements", shared, shapes, problem.hamiltonian)[0]
    if (kept := (weights @ overlaps @ problem.weights(spectrum)) ** 2) < LEAST_OVERLAP:
        doubt = f"{basis} Gaussians hold only {kept:.0%} of level {level}: take a larger basis"
        warnings.warn(doubt, AccuracyWarning, stacklevel=2)
    return shapes


def _level_of(model: Model) -> int:
    assert isinstance(model.level, int)
    return model.level

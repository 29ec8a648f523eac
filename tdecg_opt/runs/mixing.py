"""The run of a model with a `fidelity`, from the runs of its levels."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np

from ..model import Model
from .method import Solution
from .reports import Errors
from .results import GroundState, Run, with_parts
from .state import width_names
from .tail import WINDOWS, speeds_in


def gathered(model: Model, solutions: Sequence[Solution]) -> Solution:
    """A solution with the shapes of `mixed`, the first part's numbers, and all the tails."""
    first, tails = solutions[0].result, tuple(each.tail for each in solutions)
    if isinstance(first, GroundState):
        return Solution(dataclasses.replace(first, model=model), tails)
    parts: Any = tuple(each.result for each in solutions)
    return Solution(with_parts(first, model, parts), tails)


def mixed(model: Model, solutions: Sequence[Solution]) -> Solution:
    """The squares of the widths add in their shares, and so do their errors."""
    run, tails = gathered(model, solutions)
    if isinstance(run, GroundState):
        return Solution(run, tails)
    shares, numbers, errors, weights = np.asarray(model.shares), {}, {}, {}
    for name in width_names(model.trap.directions):
        widths = _stack(run, name)
        numbers[name] = np.sqrt(shares @ widths**2)
        weights[name] = shares[:, None] * (widths / numbers[name]) ** 2
        errors[name] = numbers[name] * (weights[name] * _relative_errors(run, name)).sum(axis=0)
    accuracy = min((part.accuracy for part in run.parts), key=lambda own: float(own.trusted_until))
    if model.trap.directions > 1:
        weight = (weights["width_x"] + weights["width_y"]) / 2
        share = (weight * _relative_errors(run, "aspect_ratio")).sum(axis=0)
        errors["aspect_ratio"] = share * numbers["width_x"] / numbers["width_y"]
        limit, errors["asymptotic_aspect_ratio"], of_tail = _long_time_ratio(run, shares, tails)
        numbers["asymptotic_aspect_ratio"] = limit
        accuracy = dataclasses.replace(accuracy, asymptotic_error=jnp.asarray(of_tail))
    numbers["energy_drift"] = _stack(run, "energy_drift").max()
    arrays = {name: jnp.asarray(value) for name, value in numbers.items()}
    return Solution(
        dataclasses.replace(run, accuracy=accuracy, errors=Errors(errors), **arrays), tails
    )


def parts_of(solution: Solution) -> list[Solution]:
    """The inverse of `mixed`, for a run."""
    assert isinstance(solution.result, Run)
    return list(map(Solution, solution.result.parts, solution.tail))


def _stack(run: Run, name: str) -> np.ndarray:
    return np.array([getattr(part, name) for part in run.parts])


def _relative_errors(run: Run, name: str) -> np.ndarray:
    return np.array([part.error(name) for part in run.parts]) / _stack(run, name)


def _long_time_ratio(run: Run, shares: np.ndarray, tails: Sequence[Any]) -> tuple[float, ...]:
    """The mixture's long-time ratio, its error, and the part of that which the tails cause."""
    ratios = _stack(run, "asymptotic_aspect_ratio")
    if np.isnan(ratios).any():
        return np.nan, np.nan, np.nan
    late, early = (
        shares
        * [speeds_in(tail[:, 1:3], tail[:, 0], window).sum() for tail in map(np.asarray, tails)]
        for window in WINDOWS[0]
    )
    ratio, other = (
        np.sqrt(np.average(ratios**2, weights=w / (1 + ratios**2))) for w in (late, early)
    )
    own = np.array(
        [[p.error("asymptotic_aspect_ratio"), p.accuracy.asymptotic_error] for p in run.parts]
    )
    return ratio, *np.hypot(ratio * late @ (own / ratios[:, None]) / late.sum(), ratio - other)

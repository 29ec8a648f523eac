"""Each number of a result is right within its error, or it is NaN. Its `doubts` say why."""

import dataclasses
from typing import Any, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from .degeneracy import averaged, symmetries
from .method import Solution
from .reports import Errors, quantities_of
from .results import GroundState, Run
from .state import width_names
from .tail import long_time_ratio

Result = TypeVar("Result", Run, GroundState)
LIMIT = "asymptotic_aspect_ratio"


def vetted(solution: Solution) -> Solution:
    """What a method has found, as the user gets it."""
    result, tail = solution
    if isinstance(result, GroundState):
        return Solution(_as_measured(result, result), tail)
    run = _as_measured(_with_mean_limit(result, tail), result.ground)
    run = dataclasses.replace(run, ground=_as_measured(run.ground, run.ground))
    return Solution(_while_trusted(run), tail)


def _as_measured(result: Result, ground: GroundState) -> Result:
    """Averaged over the trap's symmetries, and with the error of an open shell."""
    model, orders, (_, shifts) = ground.model, symmetries(ground.model), ground.open_shell
    if len(orders) == 1 and not shifts.any() and not ground.degeneracy:
        return result
    names, unknown = width_names(model.trap.directions), np.nan if ground.degeneracy else 1.0
    known = result.errors or Errors.unknown(
        model, len(result.times) if isinstance(result, Run) else None
    )
    values: dict[str, Any] = {}
    errors: dict[str, Any] = dict(known.values)
    for space in names[: len(shifts)], names[len(shifts) :]:
        widths = averaged(np.array([getattr(result, name) for name in space]), orders)
        own = averaged(np.array([errors[name] for name in space]), orders)
        for name, width, error, shift in zip(space, widths, own, shifts, strict=True):
            values[name], errors[name] = unknown * width, unknown * np.hypot(error, shift * width)
    ratios = {"aspect_ratio": values["width_x"] / values["width_y"]}
    if isinstance(result, Run):
        ratios[LIMIT] = values[LIMIT] = unknown * result.asymptotic_aspect_ratio
    is_round = any(order[0] == 1 for order in orders)
    for name, ratio in ratios.items():
        errors[name] = np.hypot(errors[name] * (not is_round), (shifts[0] - shifts[1]) * ratio)
    arrays = {name: jnp.asarray(value) for name, value in values.items()}
    return dataclasses.replace(result, errors=result.errors and Errors(errors), **arrays)


def _with_mean_limit(run: Run, tail: np.ndarray | None) -> Run:
    """The run with the long-time ratio of the `averaged` widths."""
    orders, limit = symmetries(run.model), float(run.asymptotic_aspect_ratio)
    if len(orders) == 1 or np.isnan(limit):
        return run
    if any(order[0] == 1 for order in orders):
        limit = 1.0
    elif run.model.rivals and tail is not None:
        widths = averaged(np.asarray(tail[:, 1:]).T, orders).T
        limit = long_time_ratio(np.column_stack([tail[:, 0], widths]))[0]
    return dataclasses.replace(run, asymptotic_aspect_ratio=jnp.asarray(limit))


def _while_trusted(run: Run) -> Run:
    """The run with NaN for the widths and states after the last time that passed every check."""
    if not run.accuracy.doubt:
        return run
    factors = np.where(np.asarray(run.times) <= float(run.accuracy.trusted_until), 1.0, np.nan)
    errors = {name: factors * run.error(name) for name in quantities_of(run.model)}
    errors |= {LIMIT: np.nan} if "aspect_ratio" in errors else {}
    widths = {n: factors * getattr(run, n) for n in width_names(run.model.trap.directions)}
    states = tuple(
        jax.tree.map(lambda x, by=factor: x * by if eqx.is_inexact_array(x) else x, state)
        for state, factor in zip(run.states, factors, strict=True)
    )
    limit = jnp.asarray(np.nan)
    return dataclasses.replace(
        run, states=states, errors=Errors(errors), asymptotic_aspect_ratio=limit, **widths
    )

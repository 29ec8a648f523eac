"""Derivatives from runs at either side of each number."""

from typing import Any

import equinox as eqx
import jax
import numpy as np
from jax.flatten_util import ravel_pytree
from jaxtyping import PyTree

from ..._checks import positive_number
from ...basis import State
from ...errors import InputError
from ...model import Model
from ...solvers import drive_of
from ..execution.parallel import run_all
from ..results import Accuracy, Convergence, GroundState
from .rule import Derivative, Request
from .steps import natural_steps


class CentralDifference(Derivative):
    """The default: two more runs for each parameter, over a step of physical size.

    Both are relaxed from the same ground state. Single Gaussians move chaotically, so this smooth
    slope is the useful one; for the same reason the numbers inside a `State` get NaN. To
    differentiate a function of the states, pass it to `observe`.

    Args:
        scale: multiplies the steps of `natural_steps`.
    """

    scale: float = eqx.field(static=True)

    def __init__(self, scale: float = 1.0) -> None:
        self.scale = positive_number("scale", scale)

    def evaluate(self, request: Request) -> tuple[PyTree, list[PyTree]]:
        value, sides = self.sample(request)
        return value, [difference(value, low, high, 2 * step) for low, high, step in sides]

    def evaluate_with_errors(self, request: Request) -> tuple[PyTree, list[PyTree], list[PyTree]]:
        """The error is half the gap between the two one-sided slopes: noise and curvature."""
        value, sides = self.sample(request)
        below = [difference(value, low, value, 2 * step) for low, _, step in sides]
        above = [difference(value, value, high, 2 * step) for _, high, step in sides]
        gaps = jax.tree.map(lambda a, b: np.abs(a * 1.0 - b), above, below)
        return value, jax.tree.map(np.add, above, below), gaps

    def sample(self, request: Request) -> tuple[PyTree, list[tuple[PyTree, PyTree, float]]]:
        """The value; and for each index the values below and above, and the step."""
        job, model, times, function, indices, executor = request
        steps = self.scale * ravel_pytree(natural_steps(model))[0]
        pairs = [_neighbours(model, index, float(steps[index]), times) for index in indices]
        ground = job(model, None)
        assert isinstance(ground, GroundState)
        shapes, undriven = np.asarray(ground.state.shapes.real), ravel_pytree(model.undriven())[0]
        tasks = [
            (job, side, times, shapes if index < len(undriven) else ground)
            for index, (*sides, _) in zip(indices, pairs, strict=True)
            for side in sides
        ]
        results = map(function, run_all([(job, model, times, ground), *tasks], executor))
        return next(results), [(next(results), next(results), step) for *_, step in pairs]


def _neighbours(
    model: Model, index: int, step: float, times: np.ndarray | None
) -> tuple[Model, Model, float]:
    """The models a step below and above. The step shrinks if one cannot be calibrated or driven."""

    def check(model: Model) -> None:
        potential = model.potential()
        if model.protocol is not None and times is not None:
            drive_of(model, potential, float(times[-1]))

    numbers, rebuild = ravel_pytree(model)
    low, high = (rebuild(numbers.at[index].add(change)) for change in (-step, step))
    try:
        check(high)
        check(low)
    except InputError:
        check(model)  # raises if the fault is not the step's
        if numbers[index] == 0:  # a trap that is off cannot be weaker, and its slope is one-sided
            return model, rebuild(numbers.at[index].add(step / 1000)), step / 2000
        if step < 1e-4 * abs(numbers[index]):
            raise
        return _neighbours(model, index, step / 2, times)
    return low, high, step


def difference(like: PyTree, low: PyTree, high: PyTree, distance: float) -> PyTree:
    def slope(node: Any, below: Any, above: Any) -> Any:
        if isinstance(node, State):
            return jax.tree.map(lambda x: np.full_like(x, np.nan), node)
        if isinstance(node, Accuracy | Convergence) or not eqx.is_inexact_array(np.asarray(node)):
            return jax.tree.map(np.zeros_like, node)
        return (np.asarray(above) - np.asarray(below)) / distance

    # A side has no ladder of basis sizes, so the reports take their shapes from `like`.
    whole = State | Accuracy | Convergence
    return jax.tree.map(slope, like, low, high, is_leaf=lambda node: isinstance(node, whole))

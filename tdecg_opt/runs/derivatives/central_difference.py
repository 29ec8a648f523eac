"""Derivatives from runs at either side of each number."""

from typing import Any

import equinox as eqx
import numpy as np
from jax.flatten_util import ravel_pytree
from jaxtyping import PyTree

from ..._checks import positive_number
from ...errors import InputError
from ...model import Model
from ..execution.parallel import run_all
from ..method import Method, Near, Solution
from ..results import GroundState, ground_of
from .rule import Derivative, Request, difference, gaps
from .steps import natural_steps


class CentralDifference(Derivative):
    """Two more runs for each parameter, over a step of physical size.

    Both are relaxed from the same ground state. Single Gaussians move chaotically, so this smooth
    slope is the useful one; for the same reason the numbers inside a state get NaN. To
    differentiate a function of the states, pass it to `observe`.

    Args:
        scale: multiplies the steps of `natural_steps`.
    """

    scale: float = eqx.field(static=True)

    def __init__(self, scale: float = 1.0) -> None:
        self.scale = positive_number("scale", scale)

    def evaluate(self, request: Request) -> tuple[PyTree, list[PyTree]]:
        return self.evaluate_with_errors(request)[:2]

    def columns(self, request: Request, solution: Solution) -> list[PyTree]:
        return self.evaluate_with_errors(request, solution)[1]

    def evaluate_with_errors(
        self, request: Request, solution: Solution | None = None
    ) -> tuple[PyTree, list[PyTree], list[PyTree]]:
        """The error is half the gap between the two one-sided slopes: noise and curvature."""
        value, sides = self.sample(request, solution)
        below = [difference(value, low, value, 2 * step) for low, _, step in sides]
        above = [difference(value, value, high, 2 * step) for _, high, step in sides]
        slopes = [difference(value, low, high, 2 * step) for low, high, step in sides]
        return value, slopes, gaps(above, below)

    def sample(
        self, request: Request, solution: Solution | None = None
    ) -> tuple[PyTree, list[tuple[PyTree, PyTree, float]]]:
        """The value; and for each index the values below and above, and the step."""
        job, model, times, function, indices, executor = request
        steps = self.scale * ravel_pytree(natural_steps(model, job.method))[0]
        pairs = [
            _neighbours(job.method, model, index, float(steps[index]), times) for index in indices
        ]
        ground = ground_of(job(model, None) if solution is None else solution.result)
        near, undriven = Near(ground), ravel_pytree(model.undriven())[0]
        tasks = [
            (job, side, times, near if index < len(undriven) else ground)
            for index, (*sides, _) in zip(indices, pairs, strict=True)
            for side in sides
        ]
        if solution is None:
            centre, *ends = run_all([(job, model, times, ground), *tasks], executor)
        else:
            centre, ends = solution.result, run_all(tasks, executor)
        sides = []
        for index, (*_, step), low, high in zip(indices, pairs, ends[::2], ends[1::2], strict=True):
            low, high = (
                self.adjusted(ground, low, index, -step),
                self.adjusted(ground, high, index, step),
            )
            sides.append((function(low), function(high), step))
        return function(centre), sides

    def adjusted(self, ground: GroundState, side: Any, index: int, shift: float) -> Any:
        """The result with one of the model's numbers shifted. A subclass may know it better."""
        return side


def _neighbours(
    method: Method, model: Model, index: int, step: float, times: np.ndarray | None
) -> tuple[Model, Model, float]:
    """The models a step below and above. The step shrinks if one cannot be calibrated or driven."""

    def check(model: Model) -> None:
        model.potential()
        if model.protocol is not None and times is not None:
            method.check_protocol(model, float(times[-1]))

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
        return _neighbours(method, model, index, step / 2, times)
    return low, high, step

"""Derivatives from runs at either side of each number."""

import equinox as eqx
import numpy as np
from jax.flatten_util import ravel_pytree
from jaxtyping import PyTree

from ..._support.checks import positive_number
from ...errors import InputError
from ...model import Model
from ..drive import stretches_of
from ..execution.parallel import solve_all
from ..method import Near, Solution
from ..mixing import mixed, parts_of
from ..results import ground_of
from .rule import Derivative, Request, Slopes, difference, gaps
from .steps import natural_steps

OF_FIDELITY = 1e-4  # its step, which no noise limits
Sides = tuple[Solution, Solution, float]  # below, above, and the step to each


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

    def forward(self, request: Request, solution: Solution | None = None) -> Slopes:
        """The error is half the gap between the two one-sided slopes: noise and curvature."""
        value, sides = self.sample(request, solution)
        below = [difference(value, low, value, 2 * step) for low, _, step in sides]
        above = [difference(value, value, high, 2 * step) for _, high, step in sides]
        slopes = [difference(value, low, high, 2 * step) for low, high, step in sides]
        return Slopes(value, slopes, gaps(above, below))

    def sample(
        self, request: Request, solution: Solution | None = None
    ) -> tuple[PyTree, list[tuple[PyTree, PyTree, float]]]:
        """The value; and for each index the values below and above, and the step."""
        solve = self._solved if request.model.fidelity is None else self._solved_in_parts
        centre, sides = solve(request, solution)
        values = [(*(request.function(end.result) for end in ends), step) for *ends, step in sides]
        return request.function(centre.result), values  # pyright: ignore[reportReturnType]

    def _solved(self, request: Request, solution: Solution | None) -> tuple[Solution, list[Sides]]:
        job, model, times, _, indices, executor, _, start = request
        steps = self.scale * ravel_pytree(natural_steps(model, job.method))[0]
        pairs = [_neighbours(model, index, float(steps[index]), times) for index in indices]
        ground = ground_of(job(model, None, start) if solution is None else solution.result)
        near, undriven = Near(ground), ravel_pytree(model.undriven())[0]
        tasks = [
            (job, side, times, near if index < len(undriven) else ground)
            for index, (*sides, _) in zip(indices, pairs, strict=True)
            for side in sides
        ]
        if solution is None:
            solution, *ends = solve_all([(job, model, times, ground), *tasks], executor)
        else:
            ends = solve_all(tasks, executor)
        return solution, list(zip(ends[::2], ends[1::2], (step for *_, step in pairs), strict=True))

    def _solved_in_parts(
        self, request: Request, solution: Solution | None
    ) -> tuple[Solution, list[Sides]]:
        """Each level of a mixture has sides of its own. The fidelity, which is last, needs none."""
        model, (numbers, rebuild) = request.model, ravel_pytree(request.model)
        moved = [index for index in request.indices if index < len(numbers) - 1]
        if solution is None or request.times is None:
            starts = [(part, None) for part in request.job.parts(model, request.times)]
        else:
            starts = [(each.result.model, each) for each in parts_of(solution)]
        each = [self._solved(request._replace(model=p, indices=moved), s) for p, s in starts]
        centres = [centre for centre, _ in each]

        def sides(index: int) -> Sides:
            if index in moved:
                lows, highs, (step, *_) = zip(
                    *(own[moved.index(index)] for _, own in each), strict=True
                )
            else:
                lows, highs, step = centres, centres, OF_FIDELITY
            low, high = (rebuild(numbers.at[index].add(shift)) for shift in (-step, step))
            return mixed(low, lows), mixed(high, highs), step

        return mixed(model, centres), list(map(sides, request.indices))


def _neighbours(
    model: Model, index: int, step: float, times: np.ndarray | None
) -> tuple[Model, Model, float]:
    """The models a step below and above. The step shrinks if one cannot be calibrated or driven."""

    def check(model: Model) -> None:
        potential = model.potential()
        if model.protocol is not None and times is not None:
            stretches_of(model, potential, float(times[-1]))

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

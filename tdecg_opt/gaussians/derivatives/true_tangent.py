"""The derivative of the time steps themselves."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree
from jaxtyping import PyTree

from ..._support.checks import positive_number
from ...errors import ConvergenceError, InputError
from ...model import AXES, Model, Potential
from ...runs import (
    CentralDifference,
    Checkpoint,
    Derivative,
    GroundState,
    Job,
    Request,
    Run,
    Slopes,
    Solution,
    natural_steps,
)
from ...runs.derivatives.rule import difference, gaps
from ..settings import filled_settings, kernel_of
from ..solvers import (
    RKF45,
    Motion,
    Position,
    Stepper,
    Tikhonov,
    forced_step,
    propagate,
    shape_response,
)
from ..stages.expansion import expand
from ..stages.preparation import ground_problem_for, measured_ground

NUDGE = 1e-4  # in natural steps: linear, and yet far above rounding
LARGEST_GAP = 0.1


class TrueTangent(Derivative):
    """What automatic differentiation of the solver gives, in steps that resolve it.

    The ground state responds by its true Hessian. Explicit steps, at half the size that the state
    alone needs, then carry that response in time. It is evaluated on twin trajectories, a tiny
    distance apart and with the same steps, because that runs on the native kernel.

    It has no error from a finite step in the parameter, but it follows the chaos of single
    Gaussians, which spoils it at late times. So it is checked against `CentralDifference`: the gap
    is its error estimate, and a gap above 10% in a width's slope raises a `ConvergenceError`.

    Args:
        tolerance: of the `RKF45` steps, before they are halved.
    """

    tolerance: float = eqx.field(static=True)

    def __init__(self, tolerance: float = 1e-6) -> None:
        self.tolerance = positive_number("tolerance", tolerance)

    def forward(self, request: Request, solution: Solution | None = None) -> Slopes:
        if request.model.protocol is not None:
            raise InputError("TrueTangent follows a sudden release only: take CentralDifference()")
        if request.model.level:
            raise InputError("TrueTangent starts from the ground state: take CentralDifference()")
        whole = request._replace(function=lambda run: run)
        result, wide = CentralDifference().sample(whole, solution)
        ground = result.ground if isinstance(result, Run) else result
        narrow = list(self._twins(request, ground))

        def slopes(function: Any, sides: list[tuple]) -> list[PyTree]:
            like = function(result)
            return [difference(like, function(a), function(b), 2 * step) for a, b, step in sides]

        def sizes(run: Run | GroundState) -> np.ndarray:
            return np.log(
                [getattr(run, f"width_{axis}") for axis in AXES[: run.model.trap.directions]]
            )

        for found, wanted in zip(slopes(sizes, narrow), slopes(sizes, wide), strict=True):
            if not np.abs(found - wanted).max() <= LARGEST_GAP * np.abs(wanted).max() + 1e-6:
                raise ConvergenceError(
                    "the true tangent strays from the central difference, as it does at late "
                    "times: take CentralDifference()"
                )
        found, wanted = (slopes(request.function, sides) for sides in (narrow, wide))
        return Slopes(request.function(result), found, gaps(found, wanted))

    def _twins(self, request: Request, ground: GroundState) -> Iterator[tuple[Any, Any, float]]:
        """For each index the results just below and just above, and the distance to each."""
        job, model, times = request[:3]
        nearby = _nearby_ground(job, ground)
        settings = dataclasses.replace(job.settings, stepper=RKF45(self.tolerance))
        if not isinstance(
            settings.regularisation, Tikhonov
        ):  # a velocity that jumps has no tangent
            usual = filled_settings(model, settings.basis).regularisation
            settings = dataclasses.replace(settings, regularisation=usual)
        schedule = _Schedule()

        def follow(start: GroundState, advance: Any) -> Run | GroundState:
            if times is None:
                return start
            nowhere = Checkpoint(None, "")
            run = expand(
                start, times, settings, kernel_of(job.method), nowhere, job.report, advance
            ).result
            return dataclasses.replace(run, method=job.settings)  # so that it is the same tree

        follow(ground, schedule.record)
        steps, rebuild = ravel_pytree(natural_steps(model))
        for index in request.indices:
            change = rebuild(jnp.zeros_like(steps).at[index].set(NUDGE * steps[index]))
            # Calibrating anew would add the noise of the radial equation's adaptive steps.
            slopes = change, jax.jvp(Model.potential, (model,), (change,))[1]
            sides = (_moved((model, ground.potential), slopes, sign) for sign in (-1, 1))
            low, high = (follow(nearby(*side), schedule.replay) for side in sides)
            yield low, high, NUDGE * float(steps[index])


class _Schedule:
    """The times of one trajectory's steps, for others to take as well."""

    def __init__(self) -> None:
        self.times: dict[float, list[float]] = {}  # for each stop

    def record(
        self, motion: Motion, stepper: Stepper, position: Position, end: float
    ) -> Iterator[Position]:
        self.times[end] = []
        while position.time < end:
            trial = next(propagate(motion, stepper, position, end))
            if trial.time > position.time:
                halves = [float(position.time + trial.time) / 2, float(trial.time)]
                self.times[end] += halves
                for time in halves:
                    position = forced_step(motion, position, time)
            position = position._replace(step_size=trial.step_size)
            yield position

    def replay(
        self, motion: Motion, stepper: Stepper, position: Position, end: float
    ) -> Iterator[Position]:
        for time in self.times[end]:
            position = forced_step(motion, position, time)
            yield position


def _nearby_ground(job: Job, ground: GroundState) -> Any:
    """The function from a nearby model and its potential to their ground state."""
    shapes = np.asarray(ground.state.shapes.real)

    respond = shape_response(
        ground_problem_for(ground.model, ground.potential, kernel_of(job.method)), shapes
    )

    def nearby(model: Model, potential: Potential) -> GroundState:
        problem = ground_problem_for(model, potential, kernel_of(job.method))
        moved = respond(problem)
        if (spectrum := problem.solve(moved)) is None:
            raise ConvergenceError("the Gaussians are linearly dependent: try another seed")
        weights = spectrum.vectors[:, 0]
        weights *= np.sign(weights @ ground.state.weights.real)
        rest = ground.convergence, ground.seed
        return measured_ground(model, potential, kernel_of(job.method), weights, moved, *rest)

    return nearby


def _moved(tree: PyTree, change: PyTree, sign: int) -> PyTree:
    return jax.tree.map(lambda number, slope: number + sign * slope, tree, change)

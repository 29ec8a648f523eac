"""A method, with a folder for its checkpoints and a place for its progress."""

import functools
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Array

from .._support.precision import require_double_precision
from ..errors import AccuracyWarning, InputError
from ..model import Model, check_limits
from .degeneracy import unresolved
from .execution.checkpoints import Checkpoint
from .execution.cost import Cost
from .execution.progress import Report, silent
from .method import Method, Solution, Start, Tools, method_for
from .mixing import gathered, mixed
from .results import GroundState, Run
from .times import checked_times
from .trust import vetted

FEWEST_ANNOUNCED = 6  # atoms


class Job(NamedTuple):
    """Solves any model by one method. It can be sent to another process."""

    method: Method
    cache: str | os.PathLike | None = None
    report: Report = silent
    with_errors: bool = True

    def __call__(
        self, model: Model, times: np.ndarray | None, start: Start = None
    ) -> Run | GroundState:
        """The run, or without times the ground state."""
        return self.solve(model, times, start).result

    def solve(self, model: Model, times: np.ndarray | None, start: Start = None) -> Solution:
        model.check()
        if model.fidelity is not None:
            return mixed(model, [self.solve(part, times) for part in self.parts(model, times)])
        if times is not None:
            model = self.resolved(model) if start is None and self.method.is_open(model) else model
            if reason := unresolved(model):
                raise InputError(reason)
        return vetted(self.method.solve(model, checked_times(times, model), start, self.tools))

    def check(self, model: Model, times: np.ndarray | None) -> None:
        """Refuse what a user may not ask for. The sides of a difference may lie a little beyond."""
        if reason := self.method.refusal(model):
            raise InputError(reason)
        check_limits(model, times)

    def placeholder(self, model: Model, times: Any) -> Solution:
        if model.level and model.parity is None:
            raise InputError(
                "jit and vmap must know the parity of a level before it is found: give "
                "Model(..., parity=...), and count the level within that parity"
            )
        each = [self.method.placeholder(part, times) for part in _needed_parts(model, times)]
        return each[0] if model.fidelity is None else gathered(model, each)

    def resolved(self, model: Model) -> Model:
        """The model with the parity in which it starts. A mixture stays as it is."""
        return self.method.resolved(model, self.tools) if model.fidelity is None else model

    def parts(self, model: Model, times: np.ndarray | Array | None) -> Sequence[Model]:
        """The parts of a mixture that must be solved, each `resolved`."""
        if times is None:
            return [self.resolved(model.parts[0])]
        return self.method.parts(model, self.tools)

    def estimate(self, model: Model, times: np.ndarray | None) -> Cost:
        each = [self.method.estimate(part, times) for part in _needed_parts(model, times)]
        ground, step, steps, memory = zip(*each, strict=True)
        return Cost(sum(ground), max(step), sum(steps), max(memory))

    def announcing(self, model: Model, times: np.ndarray | None) -> "Job":
        """A long run prints its cost with its first report, after the checks of the input."""
        is_due = model.system.total >= FEWEST_ANNOUNCED

        def announce(stage: str, fraction: float) -> None:
            nonlocal is_due
            if is_due:
                is_due, cost = False, self.estimate(model, times)
                print(f"one run from nothing takes {cost}", file=sys.stderr)
            self.report(stage, fraction)

        return self._replace(report=announce)

    @property
    def tools(self) -> Tools:
        return Tools(functools.partial(Checkpoint, self.cache), self.report, self.with_errors)

    @property
    def settings(self) -> Any:
        """The method, as a result keeps it."""
        return self.method.recorded()


def _needed_parts(model: Model, times: np.ndarray | Array | None) -> tuple[Model, ...]:
    """The parts of a mixture that are asked for. Without times, that is its ground state."""
    return model.parts[: 1 if times is None else None]


def job_for(
    model: Model, cache: str | os.PathLike | None = None, is_moving: bool = True, **options: Any
) -> Job:
    """The checked job for `simulate`'s options. With `is_moving=False`, for a ground state."""
    require_double_precision()
    method = method_for(model, **options).settled(model, is_moving)
    return Job(method, None if cache is None else os.path.abspath(cache))  # for a worker elsewhere


def warn_if_doubtful(result: Run | GroundState) -> None:
    """The result holds its doubts too. Under `jax.grad`, only a warning gets to the user."""
    for doubt in result.doubts:
        warnings.warn(doubt, AccuracyWarning, stacklevel=2)

"""A method, with a folder for its checkpoints and a place for its progress."""

import contextlib
import functools
import os
import sys
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._precision import require_double_precision
from ..errors import AccuracyWarning
from ..model import Model, model_doubts
from .execution.checkpoints import Checkpoint
from .execution.cost import AdvisedCost, Cost, duration
from .execution.progress import Report, silent
from .method import METHODS, Method, Solution, Start, Tools, method_for
from .reports import quantities_of
from .results import GroundState, Run
from .times import checked_times

LARGEST_ERROR = 0.02  # of the ratio, or on a line of the width
FEWEST_ANNOUNCED = 6  # atoms
LONG_RUN = 600.0  # seconds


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
        return self.method.solve(model, checked_times(times, model), start, self.tools)

    def resolved(self, model: Model) -> Model:
        """With the parity of its ground state, if that is open and turns out not to be even."""
        return self.method.resolved(model, self.tools)

    def machine(self, model: Model) -> contextlib.AbstractContextManager:
        return self.method.machine(model)

    def estimate(self, model: Model, times: np.ndarray | None) -> Cost:
        """That of a long run by the default method names another, if that is far cheaper."""
        cost = self.method.estimate(model, times)
        if cost.total < LONG_RUN or method_for(model).name != self.method.name:
            return cost
        for kind in METHODS.values():
            if kind.name == self.method.name or kind().refusal(model):
                continue
            if (seconds := kind().settled(model).estimate(model, times).total) < cost.total / 3:
                cost = AdvisedCost(*cost)
                cost.advice = (
                    f"With method={kind.__name__}(), or --method {kind.name}, it would take about "
                    f"{duration(seconds)}"
                )
                break
        return cost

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

    @property
    def kernel(self) -> Any:
        """The code that does the method's heavy sums on this machine."""
        return self.method.running_kernel()


def job_for(
    model: Model, kernel: Any = None, cache: str | os.PathLike | None = None, **settings: Any
) -> Job:
    """The checked job for `simulate`'s options. With `is_moving=False`, for a ground state."""
    require_double_precision()
    is_moving = settings.pop("is_moving", True)
    method = method_for(model, kernel=kernel, **settings).settled(model, is_moving)
    return Job(method, None if cache is None else os.path.abspath(cache))  # for a worker elsewhere


def warn_if_doubtful(result: Run | GroundState, method: Method) -> None:
    for doubt in _doubts(result, method):
        warnings.warn(doubt, AccuracyWarning, stacklevel=2)


def _doubts(result: Run | GroundState, method: Method) -> Iterator[str]:
    times = np.asarray(result.times) if isinstance(result, Run) else None
    yield from model_doubts(result.model, times)
    yield from method.doubts(result)
    if isinstance(result, Run) and (doubt := result.accuracy.doubt):
        yield doubt
    name = quantities_of(result.model)[0]
    if (share := np.max(np.asarray(result.error(name)) / getattr(result, name))) > LARGEST_ERROR:
        yield f"{name} has an error of up to {share:.1%}: {method.advice(result)}"

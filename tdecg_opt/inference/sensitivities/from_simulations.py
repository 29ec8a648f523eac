"""Values, slopes and their errors from full simulations."""

import dataclasses
from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np

from ..._checks import check_type
from ...model import Model
from ...simulation import (
    WIDTHS,
    CentralDifference,
    Derivative,
    Report,
    Request,
    Run,
    checked_times,
    job_for,
    reporter,
    run_all,
    usual_bases,
)
from ..parameters import indices_of
from .jacobians import Sensitivity


def values_in(run: Run) -> np.ndarray:
    """A row for each of the `QUANTITIES`; a column for each time, and a last one for t → ∞."""
    ratio = np.append(run.aspect_ratio, run.asymptotic_aspect_ratio)
    return np.array([ratio, *(np.append(getattr(run, name), np.nan) for name in WIDTHS)])


def tail_shift(run: Run) -> np.ndarray:
    """The error of the long-time limit, laid out like `values_in`."""
    shift = np.zeros((1 + len(WIDTHS), len(run.times) + 1))
    shift[0, -1] = run.accuracy.asymptotic_error
    return shift


class Simulator:
    """Takes the options of `simulate`."""

    def __init__(
        self,
        derivative: Derivative | None = None,
        executor: Executor | None = None,
        progress: bool | Report = False,
        **options: Any,
    ) -> None:
        self.derivative = CentralDifference() if derivative is None else derivative
        check_type("derivative", self.derivative, Derivative, "CentralDifference()")
        self.executor, self.progress, self.options = executor, progress, options

    def check(self, model: Model) -> None:
        job_for(model, **self.options)

    def sensitivity(self, model: Model, names: tuple[str, ...], times: np.ndarray) -> Sensitivity:
        """At the finite `times` and at inf. Its only shift is that of the long-time limit."""
        with reporter(self.progress) as report:
            request = Request(
                job=job_for(model, **self.options)._replace(report=report),
                model=model,
                times=checked_times(times),
                function=lambda run: np.stack([values_in(run), tail_shift(run)]),
                indices=indices_of(model, names),
                executor=self.executor,
            )
            (values, tail), *derivatives = self.derivative.evaluate_with_errors(request)
        slopes, errors = (np.stack(each, axis=-1)[0] for each in derivatives)
        times = np.append(times, np.inf)
        return Sensitivity(model, names, times, values, slopes, errors, tail[None], "simulation")

    def with_basis_error(self, found: Sensitivity) -> Sensitivity:
        """Two more shifts: from a run with 5/6 of the basis, and from one with the next seed."""
        shifts = self.values(found.model, found.times[:-1], self.variants(found.model))
        return dataclasses.replace(found, shifts=np.vstack([found.shifts, shifts - found.values]))

    def variants(self, model: Model) -> list[dict[str, int]]:
        usual = job_for(model, **self.options).settings
        return [{"basis": usual_bases(usual.basis)[-1]}, {"seed": usual.seed + 1}]

    def values(self, model: Model, times: np.ndarray, changes: list[dict[str, int]]) -> np.ndarray:
        """`values_in` a run for each change of the options."""
        tasks = [(model, times, None, change) for change in changes]
        return np.array([values_in(run) for run in self.runs(tasks)])

    def runs(self, tasks: Sequence[tuple[Model, Any, Any, dict[str, Any]]]) -> list[Any]:
        """Each task is a model, times, where its ground state starts, and changed options."""
        with reporter(self.progress) as report:
            jobs = [
                (job_for(model, **(self.options | change))._replace(report=report), model, *rest)
                for model, *rest, change in tasks
            ]
            return run_all(jobs, self.executor)  # pyright: ignore[reportArgumentType]

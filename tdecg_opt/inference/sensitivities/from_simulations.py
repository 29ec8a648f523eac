"""Values, slopes and their errors from full simulations."""

import dataclasses
from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any

import jax.numpy as jnp
import numpy as np
import scipy.interpolate
from jaxtyping import Array

from ..._checks import check_type
from ...model import Model
from ...simulation import (
    WIDTHS,
    Adjoint,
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
from ..tables.measurements import QUANTITIES
from .jacobians import Sensitivity

MOST_STOPS = 120  # of a release. Between these a spline is good to 1e-6, and far cheaper


def values_in(run: Run) -> np.ndarray:
    """A row for each of the `QUANTITIES`; a column for each time, and a last one for t → ∞."""
    return np.asarray(_values(run))


def _values(run: Run) -> Array:
    ratio = jnp.append(run.aspect_ratio, run.asymptotic_aspect_ratio)
    return jnp.stack([ratio, *(jnp.append(getattr(run, name), np.nan) for name in WIDTHS)])


def tail_shift(run: Run) -> np.ndarray:
    """The error of the long-time limit, laid out like `values_in`."""
    return np.asarray(_tail_shift(run))


def _tail_shift(run: Run) -> Array:
    shift = jnp.zeros((len(QUANTITIES), len(run.times) + 1))
    return shift.at[0, -1].set(run.accuracy.asymptotic_error)


def _stops(model: Model, times: np.ndarray) -> np.ndarray:
    if len(times) <= MOST_STOPS or model.protocol is not None:
        return times
    fastest = float(model.trap.frequencies.max())
    return np.sinh(np.linspace(0, np.arcsinh(fastest * times[-1]), MOST_STOPS)) / fastest


def _spread(array: np.ndarray, stops: np.ndarray, times: np.ndarray) -> np.ndarray:
    """From the stops and inf, along the second axis, to the times and inf."""
    if stops is times:
        return array
    spline = scipy.interpolate.CubicSpline(stops, np.nan_to_num(array[:, :-1]), axis=1)
    return np.concatenate([spline(times) + 0 * array[:, :1], array[:, -1:]], axis=1)


class Simulator:
    """Takes the options of `simulate`.

    It is asked for many numbers and few parameters, so its default rule is `CentralDifference`.
    """

    # What an `Adjoint` is asked for; the rest is then NaN.
    quantities: Sequence[str] = ("aspect_ratio",)
    wants_limit: bool = True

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
        stops = _stops(model, times)
        is_wanted = np.ones((len(QUANTITIES), len(stops) + 1), bool)
        if isinstance(self.derivative, Adjoint):  # which pays for each number that it is asked
            is_wanted &= np.isin(QUANTITIES, self.quantities)[:, None]
            is_wanted[:, -1] &= self.wants_limit

        with reporter(self.progress) as report:
            request = Request(
                job=job_for(model, **self.options)._replace(report=report),
                model=model,
                times=checked_times(stops),
                function=lambda run: jnp.stack(
                    [jnp.where(is_wanted, _values(run), np.nan), _tail_shift(run)]
                ),
                indices=indices_of(model, names),
                executor=self.executor,
            )
            found, *derivatives = self.derivative.evaluate_with_errors(request)
        arrays = *np.asarray(found), *(np.stack(each, axis=-1)[0] for each in derivatives)
        values, tail, slopes, errors = (_spread(array, stops, times) for array in arrays)
        times = np.append(times, np.inf)
        return Sensitivity(
            model, names, times, values, slopes, abs(errors), tail[None], "simulation"
        )

    def with_basis_error(self, found: Sensitivity) -> Sensitivity:
        """Two more shifts: from a run with 5/6 of the basis, and from one with the next seed."""
        others = self.values(
            [(found.model, found.times[:-1], c) for c in self.variants(found.model)]
        )
        return dataclasses.replace(found, shifts=np.vstack([found.shifts, others - found.values]))

    def variants(self, model: Model) -> list[dict[str, int]]:
        usual = job_for(model, **self.options).settings
        return [{"basis": usual_bases(usual.basis)[-1]}, {"seed": usual.seed + 1}]

    def values(self, tasks: Sequence[tuple[Model, np.ndarray, dict[str, Any]]]) -> list[np.ndarray]:
        """`values_in` a run for each model, times and change of the options."""
        stops = [_stops(model, times) for model, times, _ in tasks]
        runs = self.runs(
            [(task[0], own, None, task[2]) for task, own in zip(tasks, stops, strict=True)]
        )
        return [
            _spread(values_in(run), own, task[1])
            for run, own, task in zip(runs, stops, tasks, strict=True)
        ]

    def runs(self, tasks: Sequence[tuple[Model, Any, Any, dict[str, Any]]]) -> list[Any]:
        """Each task is a model, times, where its ground state starts, and changed options."""
        with reporter(self.progress) as report:
            jobs = [
                (job_for(model, **(self.options | change))._replace(report=report), model, *rest)
                for model, *rest, change in tasks
            ]
            return run_all(jobs, self.executor)  # pyright: ignore[reportArgumentType]

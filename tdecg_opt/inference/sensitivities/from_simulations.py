"""Values, slopes and their errors from full simulations."""

import copy
import dataclasses
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from types import MappingProxyType
from typing import Any, Unpack

import jax
import jax.numpy as jnp
import numpy as np
import scipy
from jaxtyping import Array

from ..._support.checks import check_type
from ..._support.tracing import is_traced
from ...errors import CalibrationError, InputError
from ...model import Model
from ...runs import (
    Automatic,
    CentralDifference,
    Derivative,
    GroundState,
    Job,
    Near,
    Report,
    Request,
    Run,
    Solution,
    check_options,
    checked_times,
    fingerprint,
    ground_of,
    job_for,
    quantities_of,
    reporter,
    run_all,
)
from ...runs.derivatives.jacobian import whole_jacobian
from ...runs.state import Wavefunction
from ...simulation import JobOptions, Options
from ..data.dataset import Line, Needs, Probe
from ..data.rows import ALL_QUANTITIES, ENERGY, QUANTITIES
from ..parameters import indices_of, parameter_names, values_of, with_values
from .from_spectra import Excitations, with_rows
from .jacobians import Sensitivity

WIDER = 1.4  # times σ, which about doubles σ²
SPLINE_REACH = 10  # stops, over which a spline forgets one that is NaN
MOST_STOPS = 120  # of a release. Between these a spline is good to 1e-6, and far cheaper


def values_in(result: Run | GroundState, rows: int = len(QUANTITIES)) -> np.ndarray:
    """Rows in the order of `ALL_QUANTITIES`; a column for each time, and a last one for t → ∞."""
    return np.asarray(_values(result, rows))


def _values(result: Run | GroundState, rows: int) -> Array:
    ground, count = (result.ground, len(result.times)) if isinstance(result, Run) else (result, 1)

    def row(name: str) -> Array:
        if name == ENERGY:
            return jnp.full(count + 1, ground.interaction_energy)
        own = (
            getattr(result, name) if name in quantities_of(result.model) else np.full(count, np.nan)
        )
        has_limit = name == "aspect_ratio" and isinstance(result, Run)
        return jnp.append(own, result.asymptotic_aspect_ratio if has_limit else np.nan)  # pyright: ignore[reportAttributeAccessIssue]

    return jnp.stack([row(name) for name in ALL_QUANTITIES[:rows]])


def tail_shift(run: Run) -> np.ndarray:
    """The error of the long-time limit, laid out like `values_in`."""
    return np.asarray(_tail_shift(run, len(QUANTITIES)))


def _tail_shift(result: Run | GroundState, rows: int) -> Array:
    if not isinstance(result, Run):
        return jnp.zeros((rows, 2))
    return jnp.zeros((rows, len(result.times) + 1)).at[0, -1].set(result.accuracy.asymptotic_error)


def with_wider_range(model: Model, free: Sequence[str]) -> Model | None:
    """σ is our choice and not nature's. Results move as σ², so by about as much as this model's do.

    None if the user gave the potential or fits σ, or if no wider one scatters alike.
    """
    if not model.is_calibrated or "sigma" in free:
        return None
    wider = with_values(model, ["sigma"], np.round(WIDER * values_of(model, ["sigma"]), 12))
    try:
        wider.potential()
    except CalibrationError:
        return None
    return wider


def _probed(name: str, probe: Probe, state: Wavefunction, time: float) -> Any:
    """NaN wherever it is not wanted."""
    is_untrusted = not is_traced(state) and any(np.isnan(x).any() for x in jax.tree.leaves(state))
    if (state.atoms, time) not in probe.places or is_untrusted:
        return np.nan
    if probe.function is None:
        raise InputError(f"a file does not keep the function of {name}: fit its rows anew")
    found = probe.function(state)
    if np.shape(found) or not jnp.isrealobj(found) or not (is_traced(found) or np.isfinite(found)):
        raise InputError(f"the function of {name} must give one finite, real number, not {found}")
    return found


def _columns(derivatives: Sequence[Any], shape: tuple[int, ...]) -> np.ndarray:
    """The derivatives of the values alone, along a last axis. There may be none."""
    return np.moveaxis(np.reshape([each[0] for each in derivatives], (-1, *shape)), 0, -1)


def _spread(array: np.ndarray, stops: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Interpolate along the second axis, from the stops and inf to the times and inf."""
    if stops is times:
        return array
    spline = scipy.interpolate.CubicSpline(stops, np.nan_to_num(array[:, :-1]), axis=1)
    later = np.minimum(np.searchsorted(stops, times) + SPLINE_REACH, len(stops) - 1)
    return np.concatenate([spline(times) + 0 * array[:, later], array[:, -1:]], axis=1)


class Simulator:
    """Takes the options of `simulate`. It is asked for many numbers, so it takes forward mode."""

    # What an `Adjoint` is asked for; the rest is then NaN. Energies alone need no expansion.
    quantities: Sequence[str] = ("aspect_ratio",)
    wants_limit: bool = True
    probes: Mapping[str, Probe] = MappingProxyType({})  # each adds a row, after all the usual ones
    lines: Mapping[str, Line] = MappingProxyType({})  # and so do these, after those

    def __init__(
        self,
        derivative: Derivative | None = None,
        executor: Executor | None = None,
        progress: bool | Report = False,
        **options: Unpack[JobOptions],
    ) -> None:
        check_options(options, Options.__annotations__)
        self.derivative = Automatic() if derivative is None else derivative
        check_type("derivative", self.derivative, Derivative, "CentralDifference()")
        self.executor, self.progress, self.options = executor, progress, options
        self._mixtures: dict[str, Solution] = {}
        self._change: dict[str, Any] = {}  # of the method, in each `sensitivity`
        self._starts: dict[tuple, GroundState] | None = None  # the last state of each case
        self._doubts: dict[str, None] = {}  # of the runs since the last `sensitivity` began

    def asked_for(self, terms: Needs) -> "Simulator":
        self.quantities, self.probes, self.lines = terms.quantities, terms.probes, terms.lines
        return self

    def roughened(self, model: Model) -> "Simulator | None":
        """One with far cheaper runs, if the method has such. Both then share their last states."""
        if not (change := job_for(model, **self.options).method.rough()):
            return None
        self._starts = {}
        rough = copy.copy(self)
        rough._change, rough._mixtures = change, {}
        return rough

    def check(self, model: Model, with_variants: bool = False) -> None:
        method = job_for(model, **self.options).method
        for change in self.variants(model) if with_variants and model.level else ():
            method.changed(**change).settled(model)
        for quantity in self.quantities:
            if quantity not in (*quantities_of(model), ENERGY):
                raise InputError(f"there is no {quantity} in a trap in {model.trap.directions}D")

    @property
    def is_static(self) -> bool:
        return (self._has_only_lines or list(self.quantities) == [ENERGY]) and not self.probes

    @property
    def _has_only_lines(self) -> bool:
        return bool(self.lines) and not self.quantities and not self.probes

    def rows(self, model: Model) -> int:
        """How many of `ALL_QUANTITIES` it gives."""
        is_usual = model.trap.directions == 2 and ENERGY not in self.quantities and not self.probes
        return len(QUANTITIES if is_usual and not self.lines else ALL_QUANTITIES)

    def sensitivity(self, model: Model, names: tuple[str, ...], times: np.ndarray) -> Sensitivity:
        """Values and slopes at the `times` and at inf, with the long-time limit's shift."""
        times, self._doubts = np.zeros(1) if self.is_static else times, {}
        job_for(model, **self.options).check(model, None if self.is_static else times)
        if self._has_only_lines:
            values, slopes = (
                np.full((self.rows(model), 2), np.nan),
                np.zeros((self.rows(model), 2, len(names))),
            )
            errors, tail = slopes, np.zeros_like(values)
        else:
            values, tail, slopes, errors = self._simulated(model, names, times)
        if self.lines:
            with reporter(self.progress) as report:
                energies, own = Excitations(
                    self.lines, self._job(model, self._change, report)
                ).with_slopes(model, names)
            values, slopes = with_rows(values, energies), with_rows(slopes, own)
            errors, tail = with_rows(errors, np.nan * own), with_rows(tail, 0 * energies)
        arrays = np.append(times, np.inf), values, slopes, abs(errors), tail[None]
        return Sensitivity(
            model, names, *arrays, "simulation", (*self.probes, *self.lines), tuple(self._doubts)
        )

    def _simulated(
        self, model: Model, names: tuple[str, ...], times: np.ndarray
    ) -> list[np.ndarray]:
        """The values, the shift of the long-time limit, the slopes, and their errors."""
        stops, rows = self._stops(model, times), self.rows(model) + len(self.probes)
        is_wanted = np.ones((rows, len(stops) + 1), bool)
        if self.derivative.pays_for_each_output:
            usual = ALL_QUANTITIES[: self.rows(model)]
            is_wanted[: len(usual)] &= np.isin(usual, self.quantities)[:, None]
            is_wanted[:, -1] &= self.wants_limit

        others = [name for name in parameter_names(model) if name not in names]
        case, starts = (model.atoms, *values_of(model, others).tolist()), self._starts
        last = None if starts is None or model.level else starts.pop(case, None)

        def wanted(result: Run | GroundState) -> Array:
            if starts is not None:
                starts.setdefault(case, ground_of(result))  # it is asked for the run itself first
            values = jnp.where(is_wanted, self._values(result, stops), np.nan)
            return jnp.stack([values, _tail_shift(result, rows)])

        with reporter(self.progress) as report:
            job = self._job(model, self._change, report)
            request = Request(
                job=job,
                model=job.resolved(model),
                times=None if self.is_static else checked_times(stops),
                function=wanted,
                indices=indices_of(model, names),
                executor=self.executor,
                memory={},
                start=last and Near(last),
            )
            is_known = names == ("fidelity",) and isinstance(
                self.derivative, Automatic | CentralDifference
            )
            parts = self._parts_of(request) if is_known else None
            found, *derivatives = whole_jacobian(self.derivative, request, parts)
        arrays = *np.asarray(found), *(_columns(each, is_wanted.shape) for each in derivatives)
        return [_spread(array, stops, times) for array in arrays]

    def _parts_of(self, request: Request) -> Solution:
        """A mixture with any fidelity, for its parts are the same."""
        key = fingerprint(
            dataclasses.replace(request.model, fidelity=1), request.times is None or request.times
        )
        if key not in self._mixtures:
            self._mixtures[key] = request.solve()
        return self._mixtures[key]

    def with_basis_error(self, found: Sensitivity) -> Sensitivity:
        """More shifts, from a run each: with a coarser method, the next seed, and a wider σ."""
        model, times = found.model, found.times[:-1]
        tasks = [(model, times, change) for change in self.variants(model)]
        if (wider := with_wider_range(model, found.names)) is not None:
            tasks.append((wider, times, {}))
        others = self.values(tasks)
        shifts = np.array(others) - found.values
        # Where a check was not trusted, the others stand in for it. If none was, nothing does.
        largest = np.fmax.reduce(np.abs(shifts), axis=0)
        shifts = np.where(np.isnan(shifts), largest, shifts)
        return dataclasses.replace(found, shifts=np.vstack([found.shifts, shifts]))

    def variants(self, model: Model) -> list[dict[str, int]]:
        """The changes of the method that give a fit its error: its least size, and a new seed."""
        method = job_for(model, **self.options).method
        size, values = next(iter(method.rungs().items()))
        return [{size: values[-1]}, {"seed": method.seed + 1}]

    def values(self, tasks: Sequence[tuple[Model, np.ndarray, dict[str, Any]]]) -> list[np.ndarray]:
        """`values_in` a run for each model, times and change of the options."""
        if self._has_only_lines:
            found = [np.full((self.rows(model), 2), np.nan) for model, *_ in tasks]
        else:
            found = self._of_runs(tasks)
        if not self.lines:
            return found
        with reporter(self.progress) as report:
            each = [
                Excitations(self.lines, self._job(m, change, report)).values(m)
                for m, _, change in tasks
            ]
        return list(map(with_rows, found, each))

    def _of_runs(
        self, tasks: Sequence[tuple[Model, np.ndarray, dict[str, Any]]]
    ) -> list[np.ndarray]:
        stops = [self._stops(model, times) for model, times, _ in tasks]
        runs = self.runs(
            [
                (task[0], None if self.is_static else own, None, task[2])
                for task, own in zip(tasks, stops, strict=True)
            ]
        )
        return [
            _spread(np.asarray(self._values(run, own)), own, task[1])
            for run, own, task in zip(runs, stops, tasks, strict=True)
        ]

    def runs(self, tasks: Sequence[tuple[Model, Any, Any, dict[str, Any]]]) -> list[Any]:
        """Each task is a model, times, where its ground state starts, and changed options."""
        with reporter(self.progress) as report:
            jobs = [(self._job(m, change, report), m, *rest) for m, *rest, change in tasks]
            return run_all(jobs, self.executor)  # pyright: ignore[reportArgumentType]

    def _values(self, result: Any, times: np.ndarray) -> Array:
        """State after state, since one may keep the shots behind its last answer."""
        usual = _values(result, self.rows(result.model))
        if not is_traced(result):
            self._doubts |= dict.fromkeys(result.doubts)
        if not self.probes:
            return usual
        probed = [
            [_probed(name, probe, state, time) for name, probe in self.probes.items()]
            for state, time in zip(result.states, times.tolist(), strict=True)
        ]
        return jnp.vstack([usual, jnp.array([*probed, [np.nan] * len(self.probes)], float).T])

    def _stops(self, model: Model, times: np.ndarray) -> np.ndarray:
        if len(times) <= MOST_STOPS or model.protocol is not None or self.probes:
            return times
        fastest = float(model.trap.frequencies.max())
        return np.sinh(np.linspace(0, np.arcsinh(fastest * times[-1]), MOST_STOPS)) / fastest

    def _job(self, model: Model, change: dict[str, Any], report: Report) -> Job:
        """The change may name another method."""
        change = dict(change)
        chosen = {"method": change.pop("method")} if "method" in change else {}
        options: dict[str, Any] = {**self.options, **chosen}
        job = job_for(model, **options)
        method = job.method.changed(**change).settled(model)
        return job._replace(method=method, report=report, with_errors=False)

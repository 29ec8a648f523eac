"""The stages joined, for concrete numbers: calibrate, relax, expand."""

import contextlib
import dataclasses
import os
import warnings
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, NamedTuple

import numpy as np

from ..errors import AccuracyWarning, InputError
from ..integrals import Kernel, default_kernel
from ..model import Model, model_doubts
from ..solvers import Piece, drive_of
from .basis_error import ground_with_errors, half_of, half_settings, run_with_errors
from .execution.checkpoints import Checkpoint
from .execution.progress import Report
from .execution.threads import blas_threads_for
from .expansion import Solution, compile_expansion, expand
from .preparation import prepare
from .records import fingerprint
from .results import GroundState, Run, quantities_of
from .sectors import Choice, is_open, lowest_sector
from .settings import Settings, checked_times
from .tail import no_tail

# The ground state of the model under any protocol, shapes to search from, or nothing.
Start = GroundState | np.ndarray | None
Result = Run | GroundState
MOST_LOST_DIGITS = 10
LARGEST_ERROR = 0.02  # of the ratio, or on a line of the width
MOST_CHOICES = 16
_CHOICES: dict[str, Choice] = {}  # the last searches over parities, which are asked for again


class Job(NamedTuple):
    """Solves any model with the same settings. It can be sent to another process."""

    settings: Settings
    chosen_kernel: Kernel | None
    cache: str | os.PathLike | None
    report: Report
    origin: GroundState | None = None  # whose Gaussians each search grows on from
    with_errors: bool = False  # which a run inside a derivative or a fit goes without

    @property
    def kernel(self) -> Kernel:
        """Unless the user chose one, that of the machine on which the job runs."""
        return self.chosen_kernel or default_kernel()

    @contextlib.contextmanager
    def machine(self, model: Model) -> Iterator[None]:
        """The device of its kernel, and the threads that suit its size."""
        with self.kernel.device(), blas_threads_for(model, self.settings.basis):
            yield

    def __call__(
        self, model: Model, times: np.ndarray | None, start: Start = None
    ) -> Run | GroundState:
        """The run, or without times the ground state."""
        return self.solve(model, times, start).result

    def resolved(self, model: Model) -> Model:
        """With the parity of its ground state, if that is open and turns out not to be even."""
        return self._started(model)[0]

    def _started(self, model: Model) -> tuple[Model, Start]:
        """The `resolved` model and its start: the origin's, or that of a search over parities."""
        if self.origin is not None:
            if is_open(model):  # or the start's would be taken on trust
                hint = f"Model(..., parity={self.origin.parity!r})"
                raise InputError(f"with a start, no parity is searched for: give {hint}")
            return model, np.asarray(self.origin.state.shapes.real)
        if not is_open(model):
            known = model.parity and _CHOICES.get(self._key(model))
            return model, known.ground if known and known.ground.parity == model.parity else None
        ground, doubt = self._choice(model)
        if doubt:
            warnings.warn(doubt, AccuracyWarning, stacklevel=3)
        parity = None if ground.parity == "even" else ground.parity
        return dataclasses.replace(model, parity=parity), ground

    def _key(self, model: Model) -> str:
        unnamed = dataclasses.replace(model.undriven(), parity=None)
        return fingerprint(unnamed, self.settings.basis, self.settings.seed)

    def _choice(self, model: Model) -> Choice:
        def solve(model: Model, basis: int) -> GroundState:
            settings = dataclasses.replace(self.settings, basis=basis)
            ground = self._replace(settings=settings, with_errors=False)
            return ground(model, None)  # pyright: ignore[reportReturnType]

        key = self._key(model)
        choice = _CHOICES.get(key) or lowest_sector(model.undriven(), self.settings.basis, solve)
        if len(_CHOICES) >= MOST_CHOICES:
            _CHOICES.clear()
        _CHOICES[key] = choice
        return choice

    def solve(self, model: Model, times: np.ndarray | None, start: Start = None) -> Solution:
        model.check()
        checked_times(times, model)
        if start is None:
            model, start = self._started(model)
        with self.machine(model), ThreadPoolExecutor(1) as meanwhile:
            potential = start.potential if isinstance(start, GroundState) else model.potential()
            drive = None
            if times is not None and model.protocol is not None:  # first, for it may be refused
                drive = drive_of(model, potential, float(times[-1]))

            def compiling(settings: Settings) -> Future:
                problem = potential, model.system, settings, self.kernel
                return meanwhile.submit(compile_expansion, *problem)

            if isinstance(start, GroundState):
                ground = dataclasses.replace(start, model=model)
            else:
                compiled = [] if times is None else [compiling(self.settings)]
                key = model.undriven(), self.settings.basis, self.settings.seed, start
                tools = self.kernel, Checkpoint(self.cache, "ground", *key), self.report
                ground = prepare(model, potential, start, self.settings, *tools)
                wait(compiled)
            solution = Solution(ground, no_tail(model.system))
            if times is not None:
                if self.with_errors:
                    compiling(half_settings(model, self.settings))
                solution = self._expand(ground, times, self.settings, drive, self.report)
        if self.with_errors:
            return solution._replace(result=self.add_errors(solution.result, drive))
        return solution

    def add_errors(self, result: Result, drive: list[Piece] | None = None) -> Result:
        def fly(ground: GroundState, times: np.ndarray, settings: Settings) -> Any:
            return self._expand(ground, times, settings, drive, report).result

        def report(_: str, fraction: float) -> None:
            self.report("error bars", fraction)

        ground = result.ground if isinstance(result, Run) else result
        key = ground.model.undriven(), ground.state.shapes.real
        with self.machine(ground.model):
            half = half_of(ground, self.kernel, Checkpoint(self.cache, "half", *key))
            if isinstance(result, Run):
                return run_with_errors(result, half, fly)
            return ground_with_errors(result, half)

    def _expand(
        self,
        ground: GroundState,
        times: np.ndarray,
        settings: Settings,
        drive: list[Piece] | None,
        report: Report,
    ) -> Solution:
        key = [ground.model.undriven(), settings, times, ground.state.shapes.real]
        key += [numbers for piece in drive or [] for numbers in piece]
        checkpoint = Checkpoint(self.cache, "expansion", *key)
        return expand(ground, times, settings, self.kernel, checkpoint, report, drive=drive)


def warn_if_doubtful(result: Run | GroundState) -> None:
    for doubt in _doubts(result):
        warnings.warn(doubt, AccuracyWarning, stacklevel=2)


def _doubts(result: Run | GroundState) -> Iterator[str]:
    ground = result.ground if isinstance(result, Run) else result
    yield from model_doubts(
        ground.model, np.asarray(result.times) if isinstance(result, Run) else None
    )
    if not ground.convergence.converged:
        yield "the ground state was still relaxing at the limit of steps: try another seed"
    if ground.lost_digits > MOST_LOST_DIGITS:
        yield f"up to {ground.lost_digits:.0f} of 16 digits cancel in this state: try another seed"
    if isinstance(result, Run) and (doubt := result.accuracy.doubt):
        yield doubt
    name = quantities_of(result.model)[0]
    if (share := np.max(np.asarray(result.error(name)) / getattr(result, name))) > LARGEST_ERROR:
        size = len(ground.state.weights)
        yield f"in {size} Gaussians, {name} has an error of up to {share:.1%}: take a larger basis"

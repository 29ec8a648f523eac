"""The stages joined, for concrete numbers: calibrate, relax, expand, and measure the error."""

import contextlib
import dataclasses
import warnings
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, NamedTuple

import numpy as np

from ..._tracing import one_cache
from ...errors import AccuracyWarning, InputError
from ...model import Model
from ...runs import GroundState, Near, Report, Run, Solution, Start, Tools, fingerprint, ground_of
from ...runs.execution.threads import blas_threads_for
from ...runs.tail import no_tail
from ..integrals import Kernel
from ..settings import Settings
from ..solvers import Piece, drive_of
from .basis_error import ground_with_errors, half_of, half_settings, run_with_errors
from .expansion import compile_expansion, expand
from .preparation import prepare
from .sectors import Choice, is_open, lowest_sector

MOST_CHOICES = 16
_CHOICES: dict[str, Choice] = {}  # the last searches over parities, which are asked for again


@contextlib.contextmanager
def machine_for(model: Model, basis: int, kernel: Kernel) -> Iterator[None]:
    """The device of the kernel, and the threads that suit the size."""
    with kernel.device(), one_cache(), blas_threads_for(basis * model.system.parameters):
        yield


class Solver(NamedTuple):
    settings: Settings
    kernel: Kernel
    origin: GroundState | None  # whose Gaussians each search grows on from
    tools: Tools

    def solve(self, model: Model, times: np.ndarray | None, start: Start) -> Solution:
        if start is None:
            model, start = self.started(model)
        settings, kernel, (checkpoint, report, with_errors) = self.settings, self.kernel, self.tools
        with machine_for(model, settings.basis, kernel), ThreadPoolExecutor(1) as meanwhile:
            potential = start.potential if isinstance(start, GroundState) else model.potential()
            drive = None
            if times is not None and model.protocol is not None:  # first, for it may be refused
                drive = drive_of(model, potential, float(times[-1]))

            def compiling(settings: Settings, is_checked: bool) -> Future:
                problem = potential, model.system, settings, kernel, is_checked
                return meanwhile.submit(compile_expansion, *problem)

            if isinstance(start, GroundState):
                ground = dataclasses.replace(start, model=model)
            else:
                compiled = [] if times is None else [compiling(settings, True)]
                shapes = None if start is None else np.array(start.ground.state.shapes.real)
                saved = checkpoint(
                    "ground", model.undriven(), settings.basis, settings.seed, shapes
                )
                ground = prepare(model, potential, shapes, settings, kernel, saved, report)
                wait(compiled)
            solution = Solution(ground, no_tail(model.system))
            if times is not None:
                if with_errors:
                    compiling(half_settings(model, settings), False)
                solution = self._expand(ground, times, settings, drive, report)
        if with_errors:
            return solution._replace(result=self._with_errors(solution.result, drive))
        return solution

    def started(self, model: Model) -> tuple[Model, Start]:
        """The model with its parity; and its start: the origin, or the best of all parities."""
        if self.origin is not None:
            if is_open(model):  # or the start's would be taken on trust
                hint = f"Model(..., parity={self.origin.parity!r})"
                raise InputError(f"with a start, no parity is searched for: give {hint}")
            return model, Near(self.origin)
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
        def solve(model: Model, basis: int) -> Any:
            settings = dataclasses.replace(self.settings, basis=basis)
            solver = self._replace(settings=settings, tools=self.tools._replace(with_errors=False))
            return solver.solve(model, None, None).result

        key = self._key(model)
        choice = _CHOICES.get(key) or lowest_sector(model.undriven(), self.settings.basis, solve)
        if len(_CHOICES) >= MOST_CHOICES:
            _CHOICES.clear()
        _CHOICES[key] = choice
        return choice

    def _with_errors(
        self, result: Run | GroundState, drive: list[Piece] | None
    ) -> Run | GroundState:
        def fly(ground: GroundState, times: np.ndarray, settings: Settings) -> Any:
            return self._expand(ground, times, settings, drive, report, is_checked=False).result

        def report(_: str, fraction: float) -> None:
            self.tools.report("error bars", fraction)

        ground = ground_of(result)
        saved = self.tools.checkpoint("half", ground.model.undriven(), ground.state.shapes.real)
        with machine_for(ground.model, self.settings.basis // 2, self.kernel):
            half = half_of(ground, self.kernel, saved)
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
        is_checked: bool = True,
    ) -> Solution:
        key = [ground.model.undriven(), settings, is_checked, times, ground.state.shapes.real]
        key += [numbers for piece in drive or [] for numbers in piece]
        checkpoint = self.tools.checkpoint("expansion", *key)
        return expand(
            ground,
            times,
            settings,
            self.kernel,
            checkpoint,
            report,
            drive=drive,
            is_checked=is_checked,
        )

"""The stages joined, for concrete numbers: calibrate, relax, expand."""

import contextlib
import dataclasses
import os
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from ..errors import AccuracyWarning, InputError
from ..integrals import Kernel, default_kernel
from ..model import Model
from ..solvers import drive_of
from .execution.checkpoints import Checkpoint
from .execution.progress import Report
from .execution.threads import blas_threads_for
from .expansion import Solution, compile_expansion, expand
from .preparation import prepare
from .records import fingerprint
from .results import GroundState, Run
from .sectors import Choice, is_open, lowest_sector
from .settings import Settings, checked_times
from .tail import no_tail

# The ground state of the model under any protocol, shapes to search from, or nothing.
Start = GroundState | np.ndarray | None
MOST_LOST_DIGITS = 10
MOST_CHOICES = 16
_CHOICES: dict[str, Choice] = {}  # the last searches over parities, which are asked for again


class Job(NamedTuple):
    """Solves any model with the same settings. It can be sent to another process."""

    settings: Settings
    chosen_kernel: Kernel | None
    cache: str | os.PathLike | None
    report: Report
    origin: GroundState | None = None  # whose Gaussians each search grows on from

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
            ground = self._replace(settings=dataclasses.replace(self.settings, basis=basis))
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
        with self.machine(model):
            potential = start.potential if isinstance(start, GroundState) else model.potential()
            drive = None
            if times is not None and model.protocol is not None:  # first, for it may be refused
                drive = drive_of(model, potential, float(times[-1]))
            if isinstance(start, GroundState):
                ground = dataclasses.replace(start, model=model)
            else:
                with ThreadPoolExecutor(1) as meanwhile:
                    if times is not None:
                        problem = (potential, model.system, self.settings, self.kernel)
                        meanwhile.submit(compile_expansion, *problem)
                    key = model.undriven(), self.settings.basis, self.settings.seed, start
                    tools = self.kernel, Checkpoint(self.cache, "ground", *key), self.report
                    ground = prepare(model, potential, start, self.settings, *tools)
            if times is None:
                return Solution(ground, no_tail(model.system))
            key = [model.undriven(), self.settings, times, ground.state.shapes.real]
            key += [numbers for piece in drive or [] for numbers in piece]
            checkpoint = Checkpoint(self.cache, "expansion", *key)
            return expand(
                ground, times, self.settings, self.kernel, checkpoint, self.report, drive=drive
            )


def warn_if_doubtful(result: Run | GroundState) -> None:
    ground = result.ground if isinstance(result, Run) else result
    if not ground.convergence.converged:
        message = "the ground state was still relaxing at the limit of steps: try another seed"
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    if ground.lost_digits > MOST_LOST_DIGITS:
        message = (
            f"up to {ground.lost_digits:.0f} of 16 digits cancel in this state: try another seed"
        )
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    if isinstance(result, Run) and (doubt := result.accuracy.doubt):
        warnings.warn(doubt, AccuracyWarning, stacklevel=2)

"""The stages joined, for concrete numbers: calibrate, relax, expand, and measure the error."""

import contextlib
import dataclasses
import functools
from collections.abc import Iterator
from concurrent.futures import wait
from typing import Any, NamedTuple

import jax
import numpy as np

from ..._support.tracing import one_cache
from ...errors import ConvergenceError, InputError
from ...model import DoubleGaussian, Model, Potential
from ...model.model import without_lab
from ...runs import FoundLevels, GroundState, Near, Report, Run, Solution, Start, Tools, fingerprint
from ...runs.execution.checkpoints import Recent
from ...runs.execution.progress import silent
from ...runs.execution.threads import SMALLEST_THREADED_MATRIX, blas_threads_for, helper
from ...runs.sectors import ParityChoice, is_open, lowest_sector
from ...runs.tail import no_tail
from ..integrals import Kernel
from ..settings import Settings, filled_settings
from ..solvers import Piece, WMethod, drive_of
from .basis_error import Half, ground_with_errors, half_of, half_settings, run_with_errors, stops_of
from .cost import expected_steps
from .excited import first_shapes, placed
from .expansion import compile_expansion, expand
from .levels import levels_of
from .preparation import prepare

FINER, LESS_FRICTION = 3, 5  # in a flight that is taken again
SCREENING_BASIS = 12  # in which every parity is tried
_CHOICES, _SPECTRA = Recent[ParityChoice](), Recent[FoundLevels]()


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
        with machine_for(model, self.settings.basis, self.kernel), helper() as meanwhile:
            compiled = []
            if times is not None:
                compiled.append(meanwhile.submit(self._compile, model, self.settings, True))
                if self.tools.with_errors:
                    meanwhile.submit(
                        self._compile, model, half_settings(model, self.settings), False
                    )
            potential = start.potential if isinstance(start, GroundState) else model.potential()
            drive = None
            if times is not None and model.protocol is not None:  # first, for it may be refused
                drive = drive_of(model, potential, float(times[-1]))
            if times is not None:
                expected_steps(self.settings.stepper, model, float(times[-1]), drive)
            ground = self._ground(model, potential, start)
            if times is None:
                if self.tools.with_errors:
                    ground = ground_with_errors(ground, self._half(ground, None, None, silent))
                return Solution(ground, no_tail(model.system))
            wait(compiled)

            half = functools.partial(self._half, ground, times, drive)
            # A small run leaves a core free, on which its half is followed at the same time.
            is_small = self.settings.basis * model.system.parameters < SMALLEST_THREADED_MATRIX
            early = self.tools.with_errors and is_small and meanwhile.submit(half, meanwhile.check)
            run, tail = self._careful_flight(ground, times, drive)
            assert isinstance(run, Run)
            if self.tools.with_errors:
                run = run_with_errors(run, early.result() if early else half(self.tools.report))
            return Solution(run, tail)

    def _careful_flight(
        self, ground: GroundState, times: np.ndarray, drive: list[Piece] | None
    ) -> Solution:
        """If the usual steps do not hold the energy, the flight is taken again with more care."""
        run, tail = self._expand(ground, times, self.settings, drive, self.tools.report)
        assert isinstance(run, Run)
        stepper, (*of_energy, of_residual) = self.settings.stepper, run.accuracy.limits_passed
        is_usual = stepper == filled_settings(ground.model, self.settings.basis).stepper
        if is_usual and min(of_energy) < of_residual:
            careful = WMethod(stepper.accuracy / FINER, friction=stepper.damping / LESS_FRICTION)
            settings = dataclasses.replace(self.settings, stepper=careful)
            run, tail = self._expand(ground, times, settings, drive, self.tools.report)
        return Solution(dataclasses.replace(run, method=self.settings), tail)

    def started(self, model: Model) -> tuple[Model, Start]:
        """The model with its parity; and its start: the origin, or the best of all parities."""
        if model.level:
            return placed([model], self._levels)[0], None
        if self.origin is not None:
            if is_open(model):  # or the start's would be taken on trust
                hint = f"Model(..., parity={self.origin.parity!r})"
                raise InputError(f"with a start, no parity is searched for: give {hint}")
            return model, Near(self.origin)
        if not is_open(model):
            known = model.parity and _CHOICES.get(self._key(model))
            return model, known.ground if known and known.ground.parity == model.parity else None
        choice = self._choice(model)
        return choice.of(model), choice.ground

    def parts(self, model: Model) -> list[Model]:
        """The models of a mixture's levels, with their parities. One search places them all."""
        ground, *others = model.parts
        return [self.started(ground)[0], *placed(others, self._levels)]

    def _levels(self, model: Model, count: int) -> FoundLevels:
        settings = count, self.settings.basis, self.settings.seed
        model = dataclasses.replace(without_lab(model.undriven()), rivals=None)
        with machine_for(model, self.settings.basis, self.kernel):
            return _SPECTRA.found(
                fingerprint(model, *settings),
                lambda: levels_of(model, *settings, self.kernel, self.tools),
            )

    def _key(self, model: Model) -> str:
        unnamed = dataclasses.replace(model.undriven(), parity=None, rivals=None)
        return fingerprint(unnamed, self.settings.basis, self.settings.seed)

    def _choice(self, model: Model) -> ParityChoice:
        def solve(model: Model, basis: int) -> Any:
            settings = dataclasses.replace(self.settings, basis=basis)
            solver = self._replace(settings=settings, tools=self.tools._replace(with_errors=False))
            return solver.solve(model, None, None).result

        basis = self.settings.basis
        screen = functools.partial(solve, basis=min(basis, SCREENING_BASIS))
        finer = functools.partial(solve, basis=basis) if basis > SCREENING_BASIS else None
        search = functools.partial(lowest_sector, model.undriven(), screen, finer)
        return _CHOICES.found(self._key(model), search)

    def _compile(self, model: Model, settings: Settings, is_checked: bool) -> None:
        alike = DoubleGaussian(1, 1) if model.is_calibrated else model.potential()
        compile_expansion(alike, model.system, settings, self.kernel, is_checked)

    def _ground(self, model: Model, potential: Potential, start: Start) -> GroundState:
        if isinstance(start, GroundState):
            return dataclasses.replace(start, model=model)
        # Bare shapes serve as a start too.
        shapes = np.array(start.ground.state.shapes.real) if isinstance(start, Near) else start
        if model.level and shapes is None:
            shapes = first_shapes(model, self.settings.basis, self.kernel, self._levels)
        key = model.undriven(), self.settings.basis, self.settings.seed, shapes
        tools = self.tools.checkpoint("ground", *key), self.tools.report
        return prepare(model, potential, shapes, self.settings, self.kernel, *tools)

    def _half(
        self,
        ground: GroundState,
        times: np.ndarray | None,
        drive: list[Piece] | None,
        report: Report,
    ) -> Half:
        def renamed(_: str, fraction: float) -> None:
            report("error bars", fraction)

        model, settings = ground.model, half_settings(ground.model, self.settings)
        saved = self.tools.checkpoint("half", model.undriven(), ground.state.shapes.real)
        with machine_for(model, settings.basis, self.kernel):
            half = half_of(ground, self.kernel, saved)
            if times is not None and half.ground is not None:
                with contextlib.suppress(ConvergenceError):
                    stops = times[stops_of(times)]
                    flight: Any = self._expand(half.ground, stops, settings, drive, renamed, False)
                    return half._replace(run=flight.result)
        return half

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
        key += jax.tree.leaves(drive)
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

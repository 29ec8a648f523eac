"""One job: the ground state, the flight, and their companions."""

import dataclasses
import functools
from typing import Any, NamedTuple

import jax
import numpy as np

from ...errors import InputError
from ...model import Model, Potential
from ...model.model import without_lab
from ...runs import GroundState, Near, Solution, Start, Tools, fingerprint
from ...runs.execution.checkpoints import Recent
from ...runs.sectors import ParityChoice, lowest_sector
from ...runs.tail import no_tail
from ..ansatz.shells import larger_first
from ..ansatz.start import first_guess
from ..ansatz.terms import terms_for
from ..observables.state import PairedState
from ..solvers.equilibration import Work, whole_blocks
from ..solvers.flight import Launch, flown, stepper_for
from ..solvers.ground import FROM_NEAR, FROM_NOTHING, relaxed
from ..solvers.spans import Span, expected_steps, spans_of
from ..solvers.stepping import FlightStepper
from ..solvers.tweezer import Swing
from ..walkers.ensemble import WalkerPool
from .course import Course
from .errors import flight_errors, ground_errors
from .results import ground_from, hamiltonian_of, run_from

STAGES = "ground", "flight", "response", "echo", "levels"  # each has random numbers of its own
# A companion has this share of the walkers. The second also has steps so much longer.
FEWER, LONGER = 0.5, 1.5
FEWEST_WALKERS = 2048  # or as many as the run itself has
_CHOICES = Recent[ParityChoice]()


class WalkerSettings(NamedTuple):
    """The settings of a `MonteCarlo`; or of a companion, which that might refuse."""

    walkers: int
    ansatz: int
    step: float
    seed: int

    @classmethod
    def of(cls, method: Any) -> "WalkerSettings":
        return cls(*(getattr(method, name) for name in cls._fields))


class WalkerSolver(NamedTuple):
    """`role` keeps the random numbers of a companion apart from the run's own."""

    method: Any
    pool: WalkerPool
    tools: Tools
    role: int = 0

    def solve(self, model: Model, times: np.ndarray | None, start: Start) -> Solution:
        potential = start.potential if isinstance(start, GroundState) else model.potential()
        spans = [] if times is None else self.spans(model, potential, times)
        ground, noise = self._ground(model, potential, start)
        if times is None and not (noise and self.tools.with_errors):
            return Solution(ground, no_tail(model.system))
        if times is not None and not self.tools.with_errors:
            (course,) = self.courses([ground], spans)
            return Solution(run_from(course, self.method, times), course.tail)
        smaller = self._companion(1, ansatz=self.method.ansatz - 1)
        other, _ = smaller._ground(model, potential)
        ground = ground_errors(ground, noise, other) if noise else ground
        if times is None:
            return Solution(ground, no_tail(model.system))
        longer = self._companion(2, ansatz=self.method.ansatz - 1, step=LONGER * self.method.step)
        (course,) = self.courses([ground], spans)
        companions = *smaller.courses([other], spans), *longer.courses([other], spans)
        errors = flight_errors(course, companions[0], companions[1], times)
        run = dataclasses.replace(run_from(course, self.method, times), errors=errors)
        return Solution(run, course.tail)

    def lowest_parity(self, model: Model) -> ParityChoice:
        """Each that can compete is tried with few walkers, and the close ones again with all."""

        def solve(solver: WalkerSolver, model: Model) -> Any:
            with_errors = solver._replace(tools=solver.tools._replace(with_errors=True))
            return with_errors.solve(model, None, None).result

        own = WalkerSettings.of(self.method)
        fewer = own._replace(walkers=min(own.walkers, FEWEST_WALKERS))
        screen = functools.partial(solve, self._replace(method=fewer))
        finer = None if fewer == own else functools.partial(solve, self)
        model = without_lab(model.undriven())
        return _CHOICES.found(fingerprint(model, *own), lambda: lowest_sector(model, screen, finer))

    def spans(self, model: Model, potential: Potential, times: np.ndarray) -> list[Span]:
        """The drive up to the last time. It refuses one that would take too many steps."""
        spans = spans_of(model, potential, float(times[-1]))
        expected_steps(np.asarray(model.trap.frequencies), spans, self.method.step)
        return spans

    def courses(self, grounds: list[GroundState], spans: list[Span]) -> list[Course]:
        """The flight from the first ground state, and those of its shadows from the others."""
        starts = list(map(_launch, grounds))
        depends = [(start.trial.parameters, start.hamiltonian.numbers) for start in starts], spans
        work = self.work("flight", self.method.step, *jax.tree.leaves(depends))
        stepper = self.stepper(grounds[0], work)._replace(has_level=bool(grounds[-1].model.level))
        flight = flown(stepper, starts, spans, work)
        each = zip(flight.moments.states, *(span.stretches for span in spans), grounds, strict=True)
        return [
            Course(flight._replace(moments=moments), stretches, ground)
            for moments, *stretches, ground in each
        ]

    def stepper(self, ground: GroundState, work: Work) -> FlightStepper:
        model = ground.model
        channels = () if model.protocol is None else model.protocol.channels
        is_driven = any(name not in model.trap_channels for name in channels)
        return stepper_for(_launch(ground), is_driven, self.method.step, work)

    def work(self, stage: str, *depends: object) -> Work:
        """What one of the `STAGES` is lent. Its checkpoint is named by all that it `depends` on."""
        walkers, ansatz, _, seed = WalkerSettings.of(self.method)
        key = seed, self.role, STAGES.index(stage)
        checkpoint = self.tools.checkpoint(f"walkers-{stage}", walkers, ansatz, key, *depends)
        return Work(walkers, key, self.pool, checkpoint, self.tools.report)

    def _companion(self, role: int, **changes: Any) -> "WalkerSolver":
        def report(stage: str, fraction: float) -> None:
            name = ("smaller ansatz", "longer steps")[role - 1]
            self.tools.report(f"error bars ({name}): {stage}", fraction)

        own = WalkerSettings.of(self.method)
        settings = own._replace(walkers=companion_walkers(own.walkers), **changes)
        return WalkerSolver(settings, self.pool, self.tools._replace(report=report), role)

    def _ground(
        self, model: Model, potential: Potential, start: Start = None
    ) -> tuple[GroundState, dict[str, float]]:
        """The ground state, and the noise of its numbers unless it was given."""
        if isinstance(start, GroundState):
            return dataclasses.replace(start, model=model), {}
        hamiltonian, atoms = hamiltonian_of(model, potential), larger_first(model.atoms)
        trial = first_guess(atoms, self.method.ansatz, hamiltonian, model.system.odd)
        plan = FROM_NOTHING
        if isinstance(start, Near) and start.ground.state.system == model.system:
            if not isinstance(start.ground.state, PairedState):
                raise InputError("MonteCarlo can start only from a ground state of its own")
            near, plan = start.ground.state.trial, FROM_NEAR
            trial = near.in_terms(terms_for(atoms, trial.terms.size, near.terms.shells))
        origin = plan is FROM_NEAR and trial.parameters
        work = self.work("ground", hamiltonian.numbers, atoms, trial.terms.shells, origin)
        found = relaxed(trial, hamiltonian, plan, work)
        return ground_from(model, potential, found, self.method.seed)


def _launch(ground: GroundState) -> Launch:
    hamiltonian, shape = (
        hamiltonian_of(ground.model, ground.potential),
        np.asarray(ground.state.centre),
    )
    swing = Swing(shape, (np.real(shape) / np.asarray(ground.model.trap.frequencies)) ** 2)
    forces = hamiltonian.like(np.asarray(ground.convergence.forces))
    return Launch(ground.state.trial, hamiltonian, float(ground.relative_energy), forces, swing)


def companion_walkers(walkers: int) -> int:
    return min(walkers, whole_blocks(max(FEWEST_WALKERS, FEWER * walkers)))

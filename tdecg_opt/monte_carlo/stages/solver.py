"""One job: the ground state, the flight, and their companions."""

import dataclasses
from typing import Any, NamedTuple

import jax
import numpy as np

from ...errors import InputError
from ...model import Model, Potential
from ...runs import GroundState, Near, Run, Start, Tools
from ...runs.drive import Stretch, free_flight, stretches_of
from ..ansatz.start import first_guess
from ..ansatz.terms import terms_for
from ..observables.state import PairedState
from ..solvers import flight
from ..solvers.equilibration import Work, whole_blocks
from ..solvers.ground import FROM_NEAR, FROM_NOTHING, relaxed
from ..solvers.tweezer import Swing
from ..walkers.ensemble import WalkerPool
from .course import Centre, Course
from .errors import flight_errors, ground_errors
from .results import ground_from, hamiltonian_of, run_from

# A companion has this share of the walkers. The second also has steps so much longer.
FEWER, LONGER = 0.5, 1.5
FEWEST_WALKERS = 2048  # or as many as the run itself has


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

    def solve(self, model: Model, times: np.ndarray | None, start: Start) -> Run | GroundState:
        potential = start.potential if isinstance(start, GroundState) else model.potential()
        stretches = [] if times is None else drive_for(model, potential, float(times[-1]))
        flight.expected_steps(np.asarray(model.trap.frequencies), stretches, self.method.step)
        ground, noise = self._ground(model, potential, start)
        smaller = self._companion(1, ansatz=self.method.ansatz - 1)
        if times is None:
            is_wanted = noise and self.tools.with_errors
            return (
                ground_errors(ground, noise, smaller._ground(model, potential)[0])
                if is_wanted
                else ground
            )
        course = self._course(ground, stretches)
        if not self.tools.with_errors:
            return run_from(ground, self.method, course, times)
        other, _ = smaller._ground(model, potential)
        ground = ground_errors(ground, noise, other) if noise else ground
        longer = self._companion(2, ansatz=self.method.ansatz - 1, step=LONGER * self.method.step)
        companions = smaller._course(other, stretches), longer._course(other, stretches)
        errors = flight_errors(ground, course, *companions, times)
        return dataclasses.replace(run_from(ground, self.method, course, times), errors=errors)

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
        hamiltonian, pairs = hamiltonian_of(model, potential), model.atoms[0]
        trial = first_guess(pairs, self.method.ansatz, hamiltonian)
        plan, origin = FROM_NOTHING, False
        if isinstance(start, Near):
            if not isinstance(start.ground.state, PairedState):
                raise InputError("MonteCarlo can start only from a ground state of its own")
            near = start.ground.state.trial
            trial = near.in_terms(terms_for(pairs, trial.terms.size, near.terms.shells))
            plan, origin = FROM_NEAR, trial.parameters
        work = self._work("ground", 0, hamiltonian.numbers, pairs, origin)
        found = relaxed(trial, hamiltonian, plan, work)
        return ground_from(model, potential, found, self.method.seed)

    def _course(self, ground: GroundState, stretches: list[Stretch]) -> Course:
        model, trial = ground.model, ground.state.trial
        hamiltonian, forces = hamiltonian_of(model, ground.potential), ground.convergence.forces
        frequencies, shape = np.asarray(model.trap.frequencies), np.asarray(ground.state.centre)
        swing = (
            Swing(shape, (np.real(shape) / frequencies) ** 2) if hamiltonian.is_tweezer else None
        )
        energy = float(ground.relative_energy)
        start = flight.Launch(
            trial, hamiltonian, energy, hamiltonian.like(np.asarray(forces)), swing
        )
        drive = jax.tree.leaves(stretches)
        work = self._work(
            "flight", 1, hamiltonian.numbers, trial.parameters, self.method.step, *drive
        )
        flown = flight.flown(start, stretches, self.method.step, work)
        centre = Centre(model.system.total, frequencies, stretches, flown.moments)
        momenta = centre.atoms * np.asarray(ground.state.widths[1]) ** 2 - np.real(shape) / 2
        return Course(flown, centre, trial, momenta)

    def _work(self, stage: str, number: int, *depends: object) -> Work:
        walkers, ansatz, _, seed = WalkerSettings.of(self.method)
        key = seed, self.role, number
        checkpoint = self.tools.checkpoint(f"walkers-{stage}", walkers, ansatz, key, *depends)
        return Work(walkers, key, self.pool, checkpoint, self.tools.report)


def companion_walkers(walkers: int) -> int:
    return min(walkers, whole_blocks(max(FEWEST_WALKERS, FEWER * walkers)))


def drive_for(model: Model, potential: Potential, end: float) -> list[Stretch]:
    """The Hamiltonian from 0 to `end`: the protocol's, or else that of a free flight."""
    if model.protocol is not None and end:
        return stretches_of(model, potential, end)
    return [free_flight(model, potential, end)]

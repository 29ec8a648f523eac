"""The levels of a model, and a start in one of them."""

import dataclasses
from typing import Any

import numpy as np

from ..errors import ConvergenceError, InputError
from ..model import Model, Tweezer
from ..runs import Errors, FoundLevels, GroundState, Run, Solution, fingerprint
from ..runs.execution.checkpoints import Recent
from ..runs.levels import PARITIES, is_round
from ..runs.tail import no_tail
from ..runs.trust import LIMIT
from .solvers.equilibration import Work, equilibrated
from .solvers.ground import MEASUREMENTS, RelaxedTrial, measured_on
from .solvers.levels import TangentLevels, excitations
from .stages.course import Course
from .stages.errors import NAMES, flight_errors
from .stages.results import ground_from, hamiltonian_of, run_from
from .stages.solver import WalkerSettings, WalkerSolver
from .walkers.sums import Shadow, SweepRequest

COUNT = 16  # so many are found at once, whatever is asked for
# A level's error is this share of what it gained over the smaller ansatz, and this of the ground
# energy's error. In a tweezer, the centre of mass shifts it by up to the last times ω²/(D × pairs).
OF_GAIN, OF_GROUND, OF_DEPTH = 1.0, 0.3, 0.2
LARGEST_ERROR = 0.1  # in ħω, of a level to start from
ADMIXED = 0.01  # the amplitude of a level in its shadow
OF_THE_EXCESS = 0.1  # of what a level's widths have beyond the ground state's, this may be missed
_FOUND = Recent[tuple[GroundState, TangentLevels]]()


def levels_of(solver: WalkerSolver, model: Model, count: int) -> FoundLevels:
    ground, own = _searched(solver, model)
    errors, found = _errors(ground, own), FoundLevels.blank(model, count)

    def listed(first: float | np.ndarray, others: np.ndarray, size: int = count) -> np.ndarray:
        rows = np.concatenate(
            [np.array([first]), others, np.full((size, *others.shape[1:]), np.nan)]
        )
        return rows[:size]

    energies = float(ground.relative_energy) + listed(0.0, own.energies, count + 1)
    forces = np.asarray(ground.convergence.forces)
    return found._replace(
        potential=ground.potential,
        energies=energies[:-1].copy(),
        floors=energies - np.hypot(ground.error("relative_energy"), listed(0.0, errors, count + 1)),
        gap_errors=listed(0.0, errors),
        parities=np.full(count, PARITIES.index(ground.parity)),
        turning=listed(own.turning[0], own.turning[1:]),
        slopes=np.tile(forces, (count, 1)),
        couplings=listed(0 * forces, own.couplings),
    )


def level_solution(solver: WalkerSolver, model: Model, times: np.ndarray | None) -> Solution:
    """A level flies as a shadow of the ground state. Its states hold their widths alone."""
    ground, own = _searched(solver, model)
    ground = dataclasses.replace(ground, model=dataclasses.replace(model, level=None))
    spans = [] if times is None else solver.spans(ground.model, ground.potential, times)
    level = _level(solver, model, ground, own)
    if times is None:
        return Solution(_without_parameters(level), no_tail(model.system))
    both = [span._replace(stretches=(span.own, span.own)) for span in spans]
    host, course = solver.courses([ground, level], both)
    moments = course.moments._replace(excess=host.moments.excess)  # a level's own is not measured
    course = Course(course.flight._replace(moments=moments), host.centre.stretches, level)
    run, first = run_from(course, solver.method, times), run_from(host, solver.method, times)
    errors = _flight_errors(course, host, run, first)
    accuracy = dataclasses.replace(first.accuracy, speeds=run.accuracy.speeds)
    run = dataclasses.replace(
        run,
        ground=_without_parameters(level),
        states=tuple(_blank(state) for state in run.states),
        accuracy=accuracy,
        energy_drift=first.energy_drift,
        errors=errors if solver.tools.with_errors else run.errors,
    )
    return Solution(run, course.tail)


def _searched(solver: WalkerSolver, model: Model) -> tuple[GroundState, TangentLevels]:
    bare = dataclasses.replace(model.undriven(), level=None, fidelity=None, lab=None)

    def search() -> tuple[GroundState, TangentLevels]:
        with_errors = solver._replace(tools=solver.tools._replace(with_errors=True))
        ground = with_errors.solve(bare, None, None).result
        assert isinstance(ground, GroundState)
        work, request = _work(solver, ground)
        found = work.checkpoint.load(TangentLevels(*np.zeros((len(TangentLevels._fields), 0))))
        if not len(found.energies):
            ensemble, guide = equilibrated(*request[:2], work)
            request = request._replace(guide=guide)
            found = excitations(ensemble, request, COUNT, is_round(bare), work)
            work.checkpoint.save(found)
        return ground, found

    return _FOUND.found(fingerprint(bare, *WalkerSettings.of(solver.method)), search)


def _work(solver: WalkerSolver, ground: GroundState) -> tuple[Work, SweepRequest]:
    trial, hamiltonian = ground.state.trial, hamiltonian_of(ground.model, ground.potential)
    work = solver.work("levels", trial.parameters, hamiltonian.numbers)
    return work, SweepRequest(trial, hamiltonian, (*work.key, 1), 0.0)


def _errors(ground: GroundState, found: TangentLevels) -> np.ndarray:
    trap, shared = ground.model.trap, OF_GROUND * ground.error("relative_energy")
    if isinstance(trap, Tweezer):
        pairs = ground.model.system.total / 2
        shared = np.hypot(shared, OF_DEPTH * trap.frequencies.max() ** 2 / (trap.depth * pairs))
    return np.sqrt(found.noise**2 + (OF_GAIN * found.smaller) ** 2 + float(shared) ** 2)


def _level(
    solver: WalkerSolver, model: Model, ground: GroundState, found: TangentLevels
) -> GroundState:
    """The model's level. Its state is the ground state with a little of that level added."""
    assert isinstance(model.level, int)
    place, errors, unit = model.level - 1, _errors(ground, found), float(model.trap.mean_frequency)
    if place >= COUNT - 1 or not errors[: place + 1].max() < LARGEST_ERROR * unit:
        raise ConvergenceError(
            f"the ansatz holds level {model.level}, or one below it, too poorly to start from: "
            "see its error in the spectrum, and take a larger ansatz"
        )
    gaps = np.abs(np.delete(found.energies, place) - found.energies[place])
    if np.nanmin(gaps) < np.hypot(errors[place], found.noise[place]):
        raise InputError(
            f"level {model.level} lies within its error of another, whose widths may differ"
        )
    work, request = _work(solver, ground)
    ensemble, guide = equilibrated(*request[:2], work)
    trial = request.trial._replace(
        parameters=request.trial.parameters + ADMIXED * found.vectors[place]
    )
    request = request._replace(guide=guide, shadows=(Shadow(trial, request.hamiltonian, True),))
    _, (_, shares) = measured_on(ensemble, request._replace(key=(*work.key, 2)), 2 * MEASUREMENTS)
    energy = np.full_like(shares["energy"], ground.relative_energy + found.energies[place])
    level, noise = ground_from(
        model, ground.potential, RelaxedTrial(trial, shares | {"energy": energy}), ground.seed
    )
    own = {}
    for name in (*NAMES, "contact", *Errors.ENERGIES):
        excess = OF_THE_EXCESS * (getattr(level, name) - getattr(ground, name))
        more = errors[place] if name == "relative_energy" else excess
        own[name] = np.linalg.norm(np.array([ground.error(name), noise[name], more]))
    return dataclasses.replace(level, errors=Errors(own))


def _flight_errors(course: Course, host: Course, run: Run, first: Run) -> Errors:
    """It has no companions. A share of its distance from the ground state's flight stands in."""
    own = flight_errors(course, course, course, np.asarray(run.times))
    apart = [np.abs(np.log(getattr(run, name) / getattr(first, name))) for name in NAMES]
    at_first = [abs(np.log(getattr(run.ground, n) / getattr(host.ground, n))) for n in NAMES]
    largest = np.fmax.accumulate(np.fmax(np.max(apart, axis=0), max(at_first)))
    errors = {n: np.hypot(own.values[n], OF_THE_EXCESS * largest * getattr(run, n)) for n in NAMES}
    limit = OF_THE_EXCESS * largest[-1] * run.asymptotic_aspect_ratio
    return Errors(errors | {LIMIT: np.hypot(own.values[LIMIT], limit)})


def _blank(state: Any) -> Any:
    return dataclasses.replace(state, parameters=state.parameters * np.nan)


def _without_parameters(level: GroundState) -> GroundState:
    return dataclasses.replace(level, state=_blank(level.state))

"""Real time, in legs of a few steps. A leg that goes wrong is taken again, in shorter steps."""

import enum
from typing import Any, NamedTuple

import jax
import numpy as np

from ...model import Hamiltonian
from ...runs.drive import Stretch
from ...runs.execution.cost import check_steps
from ..ansatz.amplitude import Trial
from ..ansatz.terms import Role
from ..walkers.ensemble import Ensemble
from ..walkers.sums import GROUP, WalkerBlock, noise_of
from .equilibration import Work, equilibrated
from .stepping import FlightStepper, Moment, usual_step
from .tweezer import Swing

LEG, MOST_RETRIES, MOST_STEPS = 10, 3, 50_000
LARGEST_CHANGE = 0.3  # of ln Ψ by a Newton step
HOPELESS_CHANGE = 2.0
# Beyond three standard errors, the energy may rise or move by these shares of its scale,
WARM, OFF = 0.015, 0.05
APART = 0.08  # and the two measures of ln⟨x²⟩ may differ by this
ROUGHER = 1.3  # in a free flight the residual falls, so such a rise is the first sign of heat


class Symptom(enum.IntEnum):
    """What is wrong with a leg. From `DRIFT` on, its results are not to be trusted."""

    NONE, HEAT, DRIFT, LOST, BLOWN = range(5)


class Launch(NamedTuple):
    """A ground state, with its Hamiltonian, its energy, and its ⟨x²⟩ and forces."""

    trial: Trial
    hamiltonian: Hamiltonian
    energy: float
    forces: Hamiltonian
    swing: Swing | None = None


class Flight(NamedTuple):
    """`moments` is a `Moment` with a row for each step. A flight that blew up ends early."""

    moments: Any
    symptom: int
    trusted_until: float


def flown(start: Launch, stretches: list[Stretch], factor: float, work: Work) -> Flight:
    trial, hamiltonian = start[:2]
    is_driven = any(_changes_interaction(stretch, hamiltonian) for stretch in stretches)
    is_free = (trial.terms.roles != Role.CORE) | is_driven
    stepper = FlightStepper(trial, is_free, np.sqrt(hamiltonian.trap), factor, work.key)
    first = _first_moment(start, work.walkers // GROUP)
    fresh = Flight(_stacked([first]), Symptom.NONE, np.inf), WalkerBlock(*np.zeros((2, 0)))
    (stacked, worst, trusted_until), walkers = work.checkpoint.load(fresh)
    moments, end = [moment_of(stacked, k) for k in range(len(stacked.time))], stretches[-1].end
    if len(walkers.positions):
        ensemble = work.pool(walkers)
    else:
        ensemble, guide = equilibrated(trial, hamiltonian, work)
        moments = [first._replace(guide=guide)]
    while moments[-1].time < end and worst != Symptom.BLOWN:
        work.report("flight", float(np.log1p(moments[-1].time) / np.log1p(end)))
        leg, ensemble, symptom = _retried_leg(stepper, stretches, moments, ensemble)
        if symptom >= Symptom.DRIFT and (np.isinf(trusted_until) or symptom == Symptom.BLOWN):
            worst, trusted_until = symptom, min(trusted_until, moments[-1].time)
        moments += leg * (symptom != Symptom.BLOWN)
        if work.checkpoint.is_due or moments[-1].time >= end:
            work.checkpoint.save(
                (Flight(_stacked(moments), int(worst), trusted_until), ensemble.gathered())
            )
    work.report("flight", 1.0)
    return Flight(_stacked(moments), int(worst), float(trusted_until))


def expected_steps(frequencies: np.ndarray, stretches: list[Stretch], factor: float) -> int:
    """It refuses too many. The more there are, the more of them it counts at once."""
    count = 0
    for stretch in stretches:
        time, own = stretch.start, 0
        while time < stretch.end:
            stride = 1 + own // 200
            time, own = (
                time + stride * factor * usual_step(frequencies, stretch, time),
                own + stride,
            )
            if own > 1e15:
                break
        count += own
    check_steps(count, MOST_STEPS)
    return count


def energy_scale(first: Moment, last: Moment) -> float:
    """What a change of the energy is measured by: that of the first trap, or the work since."""
    held = first.forces.trap[0] @ first.hamiltonian.trap
    return float(max(held, (last.supplied - first.supplied).mean() + held))


def _retried_leg(
    stepper: FlightStepper, stretches: list[Stretch], before: list[Moment], ensemble: Ensemble
) -> tuple[list[Moment], Ensemble, Symptom]:
    for retries in range(before[-1].retries, MOST_RETRIES + 1):
        leg, moved = _leg(
            stepper, stretches, before[-1]._replace(retries=retries), ensemble, len(before)
        )
        if not (symptom := _symptom(before, leg)) or retries == MOST_RETRIES:
            return leg, moved, symptom
    raise AssertionError


def _leg(
    stepper: FlightStepper,
    stretches: list[Stretch],
    last: Moment,
    ensemble: Ensemble,
    first_index: int,
) -> tuple[list[Moment], Ensemble]:
    leg = []
    while len(leg) < LEG and last.time < stretches[-1].end and last.change < HOPELESS_CHANGE:
        stretch = next(each for each in stretches if each.end > last.time)
        if last.time == stretch.start:
            last, ensemble = stepper.restart(stretch, last, ensemble)
        last, ensemble = stepper.step(stretch, last, ensemble, first_index + len(leg))
        leg.append(last)
    return leg, ensemble


def _symptom(before: list[Moment], leg: list[Moment]) -> Symptom:
    if not leg[-1].change < HOPELESS_CHANGE:
        return Symptom.BLOWN
    own, recent = _stacked([*before[1:], *leg][-LEG:]), _stacked(before[-LEG:])
    excess, gaps = own.excess.mean(axis=0) / energy_scale(before[0], leg[-1]), own.gaps.mean(axis=0)
    if abs(excess.mean()) > OFF + 3 * noise_of(excess):
        return Symptom.DRIFT
    if np.any(np.abs(gaps.mean(axis=0)) > APART + 3 * noise_of(gaps)):
        return Symptom.LOST
    is_steady = (own.hamiltonian.numbers == recent.hamiltonian.numbers[0]).all()
    is_free_flight = is_steady and not own.hamiltonian.trap.any()
    noticeable = 0.03 * energy_scale(before[0], leg[-1])
    is_rougher = np.median(own.residual) > ROUGHER * np.median(recent.residual) + noticeable
    is_warm = excess.mean() > WARM + 3 * noise_of(excess) or (is_free_flight and is_rougher)
    return Symptom.HEAT if is_warm or own.change.max() > LARGEST_CHANGE else Symptom.NONE


def _changes_interaction(stretch: Stretch, hamiltonian: Hamiltonian) -> bool:
    same, own = Stretch.constant(0.0, 0.0, hamiltonian).series, stretch.series
    pairs = (own.strengths, own.exponents), (same.strengths, same.exponents)
    return not np.allclose(*pairs, rtol=1e-9, atol=1e-12)


def _first_moment(start: Launch, groups: int) -> Moment:
    trial, pair, shares = start.trial, np.zeros(2), np.zeros((groups, 2))
    return Moment(
        time=0.0,
        step=0.0,
        parameters=trial.parameters,
        moved=0 * trial.parameters,
        sizes=trial.sizes,
        grown=pair,
        guide=0.0,
        spreading=shares,
        speeding=pair,
        logs=shares + np.log(2 * start.forces.trap),
        gaps=shares,
        hamiltonian=start.hamiltonian,
        forces=start.forces.like(np.tile(start.forces.numbers, (groups, 1))),
        supplied=np.full(groups, start.energy),
        excess=np.zeros(groups),
        momenta=pair,
        momentum_noise=pair,
        residual=0.0,
        change=0.0,
        retries=0,
        swing=start.swing,
    )


def moment_of(stacked: Moment, index: int) -> Moment:
    return jax.tree.map(lambda rows: rows[index], stacked)


def _stacked(moments: list[Moment]) -> Any:
    return jax.tree.map(lambda *each: np.array(each), *moments)

"""Real time, in legs of a few steps. A leg that goes wrong is taken again, in shorter steps."""

import enum
from typing import Any, NamedTuple

import jax
import numpy as np

from ...model import Hamiltonian
from ..ansatz.amplitude import Trial
from ..ansatz.terms import Role
from ..walkers.ensemble import Ensemble
from ..walkers.sums import GROUP, WalkerBlock, noise_of
from .equilibration import Work, equilibrated
from .spans import Span, span_after
from .stepping import FlightStepper, Moment, with_shadows
from .tweezer import Swing

LEG, MOST_RETRIES = 10, 3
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
    swing: Swing


class Flight(NamedTuple):
    """`moments` is a `Moment` with a row for each step. A flight that blew up ends early."""

    moments: Any
    symptom: int
    trusted_until: float
    walkers: WalkerBlock  # at its end


def stepper_for(start: Launch, frees_core: bool, factor: float, work: Work) -> FlightStepper:
    """The potential's core keeps its shape, unless the interaction is driven."""
    trial = start.trial._replace(parameters=start.trial.parameters + 0j)
    is_free = (trial.terms.roles != Role.CORE) | frees_core
    return FlightStepper(trial, is_free, np.sqrt(start.hamiltonian.trap), factor, work.key)


def flown(stepper: FlightStepper, starts: list[Launch], spans: list[Span], work: Work) -> Flight:
    """The flight from the first of the `starts`. The others are its shadows."""
    first = with_shadows([_first_moment(start, work.walkers // GROUP) for start in starts])
    fresh = Flight(stacked([first]), Symptom.NONE, np.inf, WalkerBlock(*np.zeros((2, 0))))
    saved, worst, trusted_until, walkers = work.checkpoint.load(fresh)
    moments, end = [moment_of(saved, k) for k in range(len(saved.time))], spans[-1].own.end
    if len(walkers.positions):
        ensemble = work.pool(walkers)
    else:
        ensemble, guide = equilibrated(*starts[0][:2], work)
        moments = [first._replace(guide=guide)]

    def so_far() -> Flight:
        return Flight(stacked(moments), int(worst), float(trusted_until), ensemble.gathered())

    while moments[-1].time < end and worst != Symptom.BLOWN:
        work.report("flight", float(np.log1p(moments[-1].time) / np.log1p(end)))
        leg, ensemble, symptom = _retried_leg(stepper, spans, moments, ensemble)
        if symptom >= Symptom.DRIFT and (np.isinf(trusted_until) or symptom == Symptom.BLOWN):
            worst, trusted_until = symptom, min(trusted_until, moments[-1].time)
        if symptom != Symptom.BLOWN:
            moments += leg
        if work.checkpoint.is_due:
            work.checkpoint.save(so_far())
    work.checkpoint.save(flight := so_far())
    work.report("flight", 1.0)
    return flight


def energy_scale(first: Moment, last: Moment) -> float:
    """What a change of the energy is measured by: that of the first trap, or the work since."""
    held = first.forces.trap[0] @ first.hamiltonian.trap
    return float(max(held, (last.supplied - first.supplied).mean() + held))


def _retried_leg(
    stepper: FlightStepper, spans: list[Span], before: list[Moment], ensemble: Ensemble
) -> tuple[list[Moment], Ensemble, Symptom]:
    for retries in range(before[-1].retries, MOST_RETRIES + 1):
        leg, moved = _leg(
            stepper, spans, before[-1]._replace(retries=retries), ensemble, len(before)
        )
        if not (symptom := _symptom(before, leg)) or retries == MOST_RETRIES:
            return leg, moved, symptom
    raise AssertionError


def _leg(
    stepper: FlightStepper,
    spans: list[Span],
    last: Moment,
    ensemble: Ensemble,
    first_index: int,
) -> tuple[list[Moment], Ensemble]:
    leg = []
    while len(leg) < LEG and last.time < spans[-1].own.end and last.change < HOPELESS_CHANGE:
        span = span_after(spans, last.time)
        if last.time == span.since:
            last, ensemble = stepper.restart(span, last, ensemble)
        step = stepper.planned(span, last)
        last, ensemble = stepper.after(step, span, last, ensemble, first_index + len(leg))
        leg.append(last)
    return leg, ensemble


def _symptom(before: list[Moment], leg: list[Moment]) -> Symptom:
    if not leg[-1].change < HOPELESS_CHANGE:
        return Symptom.BLOWN
    own, recent = stacked([*before[1:], *leg][-LEG:]), stacked(before[-LEG:])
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


def _first_moment(start: Launch, groups: int) -> Moment:
    trial, pair, shares = start.trial, np.zeros(2), np.zeros((groups, 2))
    return Moment(
        time=0.0,
        step=0.0,
        taken=0,
        parameters=trial.parameters + 0j,
        moved=0j * trial.parameters,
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
        momenta=shares,
        residual=0.0,
        change=0.0,
        retries=0,
        swing=start.swing,
    )


def moment_of(moments: Moment, index: int) -> Moment:
    return jax.tree.map(lambda rows: rows[index], moments)


def stacked(moments: list[Moment]) -> Any:
    return jax.tree.map(lambda *each: np.array(each), *moments)

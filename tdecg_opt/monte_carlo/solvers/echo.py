"""The way back through a flight, with shadows that are kicked on the way.

The conjugate of a state flies back under the reversed drive. It takes the steps of the way out. A
cloud that contracts magnifies each error, so from time to time it is pinned to the way out again.
"""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import jax
import numpy as np

from ..ansatz.terms import Role
from ..walkers.ensemble import Ensemble
from ..walkers.kernel import Newton
from ..walkers.sums import SweepRequest, WalkerBlock
from .equilibration import Work
from .flight import LARGEST_CHANGE, LEG, MOST_RETRIES, Flight, moment_of, stacked
from .newton import Damping, damped, solved
from .spans import Span, span_after
from .stepping import FlightStepper, Moment, Step, with_shadows

# The way back is pinned after each leg, while the cloud is so many times as wide as at first. In a
# trap that would lose more of a shadow than it gains.
WIDE = 1.5
FITTING = Damping(1e-6, 1e-6, 0.03)


class WayBack(NamedTuple):
    """Stacked moments, with a row for each step from the flight's last to its first.

    Attributes:
        starts: where each begins, after its kick; and `ends` where it arrives.
    """

    starts: Any
    ends: Any


def restarts(flight: Flight) -> np.ndarray:
    """For each moment of the flight, whether the way back starts anew there."""
    return np.append(flight.moments.taken[1:] == 1, True)


def echoed(
    stepper: FlightStepper, flight: Flight, spans: list[Span], kicks: np.ndarray, work: Work
) -> WayBack:
    """The `kicks` are c in exp(−i Σ c x²), for each moment of the flight, shadow and direction."""
    last = moment_of(flight.moments, -1)
    last = last._replace(
        time=-last.time,
        parameters=last.parameters.conj(),
        swing=last.swing._replace(shape=last.swing.shape.conj()),
    )
    last, count = with_shadows([last] * (1 + kicks.shape[1])), len(kicks) - 1
    fresh = WayBack(*[stacked([last])] * 2), flight.walkers
    saved, walkers = work.checkpoint.load(fresh)
    done = [[moment_of(each, k) for each in saved] for k in range(len(saved.ends.time))]
    ensemble = work.pool(WalkerBlock(*walkers))

    def so_far() -> WayBack:
        return WayBack(*(stacked(list(each)) for each in zip(*done, strict=True)))

    while (place := count + 1 - len(done)) > 0:
        work.report("echo", 1 - place / count)
        leg, ensemble = _leg_back(stepper, flight, spans, kicks, place, done[-1][1], ensemble)
        done += leg
        if work.checkpoint.is_due or len(done) > count:
            work.checkpoint.save((so_far(), ensemble.gathered()))
    work.report("echo", 1.0)
    return jax.tree.map(lambda rows: rows[1:], so_far())


def _leg_back(
    stepper: FlightStepper,
    flight: Flight,
    spans: list[Span],
    kicks: np.ndarray,
    place: int,
    start: Moment,
    ensemble: Ensemble,
) -> tuple[list[list[Moment]], Ensemble]:
    """Both ends of each step in the leg from this place. One that goes wrong is taken again."""
    is_first = place == len(kicks) - 1
    is_pinned = not is_first and start.sizes.prod() > WIDE**2 * flight.moments.sizes[0].prod()
    if is_pinned:
        start = _pinned(stepper, start, moment_of(flight.moments, place), ensemble)
    for retries in itertools.count():
        leg, last, moved = [], start, ensemble
        for own in range(place, max(place - LEG, 0), -1):
            last = _kicked(stepper, last, kicks[own])
            last = last._replace(retries=flight.moments.retries[own] + retries)
            is_fresh = own == place and (is_first or is_pinned)
            first, last, moved = _step_back(stepper, flight, spans, own, last, moved, is_fresh)
            leg.append([first, last])
        changes = [each.change for _, end in leg for each in end.states]
        if max(changes) < 2 * LARGEST_CHANGE or retries == MOST_RETRIES or np.isinf(start.change):
            return leg, moved
    raise AssertionError


def _pinned(stepper: FlightStepper, moment: Moment, out: Moment, ensemble: Ensemble) -> Moment:
    """The way back in the state of the way out, with shadows that differ from it as they did.

    The parameters of a state are not unique, so each difference is fitted anew on the walkers.
    """
    trial = stepper.trial._replace(parameters=out.parameters.conj(), sizes=moment.sizes)
    compared = tuple(trial._replace(parameters=each.parameters) for each in moment.states)
    request = SweepRequest(
        trial, moment.hamiltonian, stepper.key, moment.guide, 0, 0.0, Newton(0.0, 0.0)
    )
    _, sums = ensemble.after(request._replace(compared=compared))
    (matrix, forces, diagonal), is_free = damped(trial, sums, FITTING), stepper.is_free
    changes = np.zeros((len(is_free), len(compared)), complex)
    changes[is_free, 1:] = solved(matrix[is_free][:, is_free], diagonal[is_free], forces[is_free])
    shift = out.logs.mean(axis=0) - moment.logs.mean(axis=0)
    return with_shadows(
        [
            state._replace(parameters=trial.parameters + change, logs=state.logs + shift)
            for state, change in zip(moment.states, changes.T, strict=True)
        ]
    )


def _kicked(stepper: FlightStepper, moment: Moment, kicks: np.ndarray) -> Moment:
    """Such a kick is exact, for it changes only the envelope and the centre of mass."""

    def shadows() -> Iterator[Moment]:
        for shadow, kick in zip(moment.shadows, kicks, strict=True):
            parameters = np.array(shadow.parameters)
            parameters[stepper.trial.terms.roles == Role.ENVELOPE] -= 1j * kick * moment.sizes**2
            swing = shadow.swing._replace(shape=shadow.swing.shape + 2j * kick)
            yield shadow._replace(parameters=parameters, swing=swing)

    return moment._replace(shadows=tuple(shadows()))


def _step_back(
    stepper: FlightStepper,
    flight: Flight,
    spans: list[Span],
    place: int,
    last: Moment,
    ensemble: Ensemble,
    is_pinned: bool,
) -> tuple[Moment, Moment, Ensemble]:
    """The step from the flight's moment at this place to the one before: its two ends."""
    moments = flight.moments
    time = moments.time[place - 1]
    span = Span(0.0, (span_after(spans, time).own.reversed(),) * len(last.states))
    if is_pinned or restarts(flight)[place]:
        last, ensemble = stepper.restart(span, last, ensemble)
    length, grown = -time - last.time, np.log(moments.sizes[place - 1] / last.sizes)
    ratio = length / last.step if last.taken else 0.0
    retraced = np.conj(moments.parameters[place - 1] - moments.parameters[place])
    step = Step(-time, length, ratio, retraced if is_pinned else ratio * last.moved, grown)
    found, ensemble = stepper.after(step, span, last, ensemble, place)
    return last, found, ensemble

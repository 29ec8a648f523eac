"""Reverse mode: the gradient of a loss on the widths, in any number of parameters, by one echo.

The loss kicks a shadow of the way back. The gap between its mean of ∂H/∂number and that of the way
back itself is the gradient in that number at that time. docs/monte_carlo.md has the formulas.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...model import Hamiltonian
from ...runs import WIDTHS, Run
from ...runs.derivatives.pullback import (
    JUMP_SIGNS,
    calibrations_along,
    check_stages,
    jumps_of,
    pulled_back,
)
from ...runs.tail import long_time_slopes
from ..observables.sampling import rounds_of
from ..solvers.echo import WayBack, echoed, restarts
from ..solvers.flight import moment_of
from ..solvers.spans import Span, span_after
from ..solvers.stepping import Moment
from ..solvers.tweezer import averaged, centre_potential
from ..stages.course import Course
from ..stages.results import ideal_swing
from ..stages.solver import WalkerSolver
from ..walkers.native import logarithms
from ..walkers.sums import noise_of, noise_patterns
from .nudges import Nudge
from .response import Response

ANGLE = 0.03  # by which the kicks so far turn a shadow, at most
# The errors. The walkers also steer the echo, which their scatter does not show; and the ansatz
# misses a share of all that adds up to a slope. Where the way back has missed ln⟨x²⟩ of the way
# out, each gap may be off by so many times that miss, as a share of its usual size.
STEERING, OF_THE_PARTS, OF_THE_MISS = 1.5, 0.04, 2.0
CHAINS = 1024  # of draws, on which the way back is compared with the ground state
EPOCHS = 4  # the spans of time into which those parts are split


def echo_gradients(
    course: Course,
    spans: list[Span],
    cotangents: Sequence[Run],
    times: np.ndarray,
    start: tuple[Response, Sequence[Nudge]] | None,
    solver: WalkerSolver,
) -> tuple[list[tuple[np.ndarray, np.ndarray]], float]:
    """For each cotangent the slopes in all numbers of the model, with errors; and the echo's miss.

    Args:
        start: the ground state's response, and a nudge for each wanted number that moves it.
    """
    ground, moments = course.ground, course.moments
    if ground.model.protocol is not None:
        check_stages(ground.model, course.centre.stretches)
    slopes = np.stack([_slopes_in_logs(course, each, times) for each in cotangents], axis=1)
    strengths = ANGLE / (np.abs(slopes[::-1].cumsum(axis=0)).max(axis=(0, 2)) + 1e-300)
    totals = course.centre.atoms * course.widths(moments.time, moments.swing.shape)[:, 0] ** 2
    kicks = strengths[:, None] * slopes / totals[:, None]
    work = solver.work("echo", moments.parameters, kicks)
    echo = echoed(solver.stepper(ground, work), course.flight, spans, kicks, work)
    apart = echo.ends.logs.mean(axis=1) - moments.logs.mean(axis=1)[-2::-1]
    misses = np.maximum.accumulate(np.abs(apart).max(axis=1))
    found, last = [], moment_of(echo.ends, -1)
    for place, strength in enumerate(strengths):
        parts, shifts = _through_the_drive(course, spans, echo, place, misses)
        squares = OF_THE_PARTS**2 * (parts**2).sum(axis=0) + (shifts**2).sum(axis=0)
        first = np.zeros(len(squares))
        if start is not None:
            first, noise = _through_the_start(course, last, place, kicks[0, place], *start, first)
            squares += noise**2 + (OF_THE_PARTS**2 + (OF_THE_MISS * misses[-1]) ** 2) * first**2
        found.append(((parts.sum(axis=0) + first) / strength, np.sqrt(squares) / strength))
    return found, float(misses[-1])


def _slopes_in_logs(course: Course, cotangent: Run, times: np.ndarray) -> np.ndarray:
    """The slopes of the loss in each ln⟨x²⟩, shared out between the moments around its time."""
    moments = course.moments
    slopes = np.transpose([getattr(cotangent, name) for name in WIDTHS[:2]])
    if weight := float(cotangent.asymptotic_aspect_ratio):
        tail = course.tail_times
        widths = course.widths(tail, course.centre.shapes(tail))[:, 0]
        own = weight * long_time_slopes(np.column_stack([tail, widths]))[0]
        times, slopes = np.append(times, tail), np.vstack([slopes, own])
    slopes = slopes * course.widths(times, course.centre.shapes(times))[:, 0] / 2
    # A kick has no history, so the formula of second order feels it half a step late.
    felt = moments.time - np.where(restarts(course.flight), 0, moments.step / 2)
    shares = [np.interp(times, felt, np.arange(len(felt)) == k) for k in range(len(felt))]
    return np.array(shares) @ slopes


def _through_the_drive(
    course: Course, spans: list[Span], echo: WayBack, place: int, misses: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The gradient from each of the `EPOCHS`, and independent shifts by which it may be off."""
    ground, (later, earlier) = course.ground, (-each.time for each in echo)
    model, stretches = ground.model, [span_after(spans, time).own for time in earlier]
    gaps = np.array(
        [
            [
                _gap(moment_of(each, k), place, own.at(-each.time[k]), course.centre.atoms)
                for each in echo
            ]
            for k, own in enumerate(stretches)
        ]
    )
    # By the trapezoid rule, with both ends just inside their step, and so clear of any jump.
    lengths, steps = later - earlier, np.arange(len(later))
    times = np.column_stack([later - 1e-6 * lengths, earlier + 1e-6 * lengths]).ravel()
    in_epoch = (EPOCHS * steps // len(steps) == np.arange(EPOCHS)[:, None])[..., None, None]
    means = in_epoch * gaps.mean(axis=2)
    usual = np.sqrt((means**2).sum(axis=1) / np.maximum(in_epoch.sum(axis=1), 1))[:, None]
    strayed = OF_THE_MISS * misses[:, None, None] * in_epoch * usual
    rows = np.concatenate([means, strayed, STEERING * noise_patterns(np.moveaxis(gaps, 2, 0))])
    calibrations = calibrations_along(model, ground.potential, course.centre.stretches).at(times)
    weighted = (rows * lengths[:, None, None] / 2).reshape(len(rows), len(times), -1)
    found = np.array(pulled_back(model, times, calibrations, weighted))
    for jump in jumps_of(model, later[0]):
        is_near = np.isclose(np.column_stack([later, earlier]), jump.time, 1e-9, 0)
        sides = rows[:, is_near].sum(axis=1) / 2
        found += np.outer(sides @ (JUMP_SIGNS @ jump.sides.numbers), jump.slopes)
    return found[:EPOCHS], found[EPOCHS:]


def _gap(moment: Moment, place: int, bare: Hamiltonian, atoms: int) -> np.ndarray:
    """The shares of a shadow's mean slopes in the Hamiltonian's numbers, less the run's."""
    return _slopes(moment.shadows[place], bare, atoms) - _slopes(moment, bare, atoms)


def _slopes(state: Moment, bare: Hamiltonian, atoms: int) -> np.ndarray:
    """They include the centre of mass, and all that a tweezer's mean field passes on."""
    forces = np.asarray(state.forces._replace(trap=np.exp(state.logs) / 2).numbers)
    if not bare.is_tweezer:
        return forces + np.pad(0.25 / np.real(state.swing.shape), (0, forces.shape[1] - 2))

    def energy(numbers: Any) -> Any:
        own = bare.like(numbers)
        relative = forces @ averaged(own, state.swing, atoms).numbers
        return relative + centre_potential(own, state.swing, atoms)

    steps = 1e-6 * np.diag(np.abs(bare.numbers) + (bare.numbers == 0))
    return np.transpose(
        [(energy(bare.numbers + h) - energy(bare.numbers)) / h.sum() for h in steps]
    )


def _through_the_start(
    course: Course,
    last: Moment,
    place: int,
    kick: np.ndarray,
    response: Response,
    nudges: Sequence[Nudge],
    zeros: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """−2 cov(the shadow's phase, the response of ln Ψ), and its noise.

    The parameters of a state are not unique, so the two are compared on draws of the ground state.
    """
    ground, shadow, trial = course.ground, last.shadows[place], course.trial
    draws = next(rounds_of(trial, CHAINS, ground.seed)).draws
    back, kicked = (
        logarithms(trial._replace(parameters=each.parameters, sizes=last.sizes), draws)
        for each in (last, shadow)
    )
    turns = np.exp(1j * np.imag(kicked - back))
    phases = np.angle(turns / turns.mean()) - (draws**2).sum(axis=2) @ kick
    chirps = np.imag(shadow.swing.shape - last.swing.shape) + 2 * kick
    ideal, own = ideal_swing(ground.model, ground.potential).shape, logarithms(trial, draws)
    found, noise = zeros.copy(), zeros.copy()
    for nudge in nudges:
        parameters = trial.parameters + response.tangent(nudge.change_from(ground))
        change = np.real(np.exp(logarithms(trial._replace(parameters=parameters), draws) - own))
        shares = -2 * ((phases - phases.mean()) * (change - change.mean())).mean(axis=1)
        stiffer = ideal_swing(nudge.model, nudge.potential).shape / ideal - 1
        centre = chirps @ (stiffer / (4 * np.real(last.swing.shape)))
        found[nudge.number] = (shares.mean() - centre) / nudge.step
        missed = 2 * OF_THE_PARTS * phases.std() * change.std()
        noise[nudge.number] = np.hypot(noise_of(shares), missed) / nudge.step
    return found, noise

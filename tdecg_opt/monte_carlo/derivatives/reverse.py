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
from ..solvers.echo import Echo, echoed, restarts
from ..solvers.flight import moment_of
from ..solvers.spans import Span, span_after
from ..solvers.stepping import Moment
from ..solvers.tweezer import averaged, centre_potential
from ..stages.course import Course
from ..stages.results import ideal_swing
from ..stages.solver import WalkerSolver
from ..walkers.sums import noise_patterns
from .nudges import Nudge
from .response import Response

ANGLE = 0.03  # by which the kicks so far turn a shadow, at most
# The errors. The walkers also steer the echo, which their scatter does not show; and the ansatz
# misses a share of all that adds up to a slope.
STEERING, OF_THE_PARTS = 1.5, 0.04
EPOCHS = 4  # the spans of time into which those parts are split


def echo_gradients(
    course: Course,
    spans: list[Span],
    cotangents: Sequence[Run],
    times: np.ndarray,
    start: tuple[Response, Sequence[Nudge]] | None,
    solver: WalkerSolver,
) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each cotangent, the slopes in all numbers of the model, and their errors.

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
    found = []
    for place, strength in enumerate(strengths):
        parts, noise = _through_the_drive(course, spans, echo, place)
        if start is not None:
            last = moment_of(echo.ends, -1)
            parts = np.vstack(
                [
                    parts,
                    _through_the_start(
                        course, last, place, kicks[0, place], *start, parts.shape[1]
                    ),
                ]
            )
        squares = STEERING**2 * (noise**2).sum(axis=0) + OF_THE_PARTS**2 * (parts**2).sum(axis=0)
        found.append((parts.sum(axis=0) / strength, np.sqrt(squares) / strength))
    return found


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
    course: Course, spans: list[Span], echo: Echo, place: int
) -> tuple[np.ndarray, np.ndarray]:
    """The gradient from each of the `EPOCHS`, and the patterns of its noise."""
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
    lengths, epochs = (
        later - earlier,
        np.minimum(EPOCHS * np.arange(len(later)) // len(later), EPOCHS - 1),
    )
    times = np.column_stack([later - 1e-6 * lengths, earlier + 1e-6 * lengths]).ravel()
    means = (epochs[:, None] == np.arange(EPOCHS))[:, None, :, None] * gaps.mean(
        axis=2, keepdims=True
    )
    rows = np.concatenate([np.moveaxis(means, 2, 0), noise_patterns(np.moveaxis(gaps, 2, 0))])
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
    count: int,
) -> np.ndarray:
    """−2 cov(the shadow's phase, the response of ln Ψ), for the relative motion and the centre."""
    ground, shadow, found = course.ground, last.shadows[place], np.zeros(count)
    phases = np.imag(shadow.parameters - last.parameters)
    phases[:2] -= kick * last.sizes**2
    chirps, shape = (
        np.imag(shadow.swing.shape - last.swing.shape) + 2 * kick,
        np.real(last.swing.shape),
    )
    ideal = ideal_swing(ground.model, ground.potential).shape
    for nudge in nudges:
        relative = -2 * phases @ response.metric @ response.tangent(nudge.change_from(ground))
        stiffer = ideal_swing(nudge.model, nudge.potential).shape / ideal - 1
        found[nudge.number] = (relative - chirps @ (stiffer / (4 * shape))) / nudge.step
    return found

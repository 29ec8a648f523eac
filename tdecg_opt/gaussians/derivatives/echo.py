"""One way back: from the last kick to t = 0, summing ⟨∂H/∂number⟩ along the way.

H is real, so going back is going forward with the conjugate state, in the time −t.
"""

import bisect
import dataclasses
from collections.abc import Iterator
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree
from jaxtyping import Array

from ...model import Hamiltonian, Model
from ...runs import Checkpoint, Job
from ...runs.derivatives.pullback import JUMP_SIGNS, Calibrations, Jump, pulled_back
from ..basis import Gaussians
from ..integrals import Operator
from ..observables import expectation
from ..settings import kernel_of
from ..solvers import Motion, Piece, Position, Stages, Stepper, propagate, start_position
from ..stages.expansion import motion_for
from ..stages.solver import machine_for
from .centre import CentreAdjoint
from .kicks import Kick, kicked

FINE_TOLERANCE = 1e-5  # a gradient needs no tenth of this, as a driven run of two atoms takes
FLIGHT_TOLERANCE = 1e-6  # but it does in a long flight, where step errors rival a small kick
SAMPLES_AT_ONCE = 480  # so many are pulled back together, and no more are ever held
EPOCHS = 8  # equal parts of the time. How far their shares cancel tells how much an error weighs


class Way(NamedTuple):
    """All that the two ways back share."""

    model: Model
    state: Gaussians  # at the time of the last kick
    kicks: list[Kick]
    drive: list[Piece]
    jumps: list[Jump]
    calibrations: Calibrations


class Echo(NamedTuple):
    """What arrives at t = 0, and this side's share of the gradient from each of the `EPOCHS`."""

    state: Gaussians
    gradients: np.ndarray


class _Tally(NamedTuple):
    """The gradients so far, and the samples that wait to be pulled back."""

    gradients: np.ndarray
    times: np.ndarray
    spans: np.ndarray  # the weights of the quadrature
    cotangents: np.ndarray
    held: np.ndarray


def echo(job: Job, way: Way, strength: float) -> Echo:
    """Run back to t = 0 after the kick η = `strength`, which may have either sign."""
    with machine_for(way.model, job.settings.basis, kernel_of(job.method)):
        return _Walk(job, way, strength).run()


class _Walk:
    def __init__(self, job: Job, way: Way, strength: float) -> None:
        self.job, self.way, self.strength = job, way, strength
        model, self.end = way.model, way.kicks[-1].time
        self.kernel, self.directions = (
            kernel_of(job.method).on(model.system),
            model.system.directions,
        )
        self.centre = CentreAdjoint(model, way.drive, way.kicks)
        self.tally = _Tally(
            gradients=np.zeros((EPOCHS, len(ravel_pytree(model)[0]))),
            times=np.zeros(SAMPLES_AT_ONCE),
            spans=np.zeros(SAMPLES_AT_ONCE),
            cotangents=np.zeros((SAMPLES_AT_ONCE, way.drive[0].series.numbers.shape[1])),
            held=np.zeros((), int),
        )

    def run(self) -> Echo:
        job, way, marks = self.job, self.way, self._marks()
        numbers = jax.tree.leaves((way, self.strength))
        checkpoint = Checkpoint(job.cache, "echo", way.model.undriven(), job.settings, *numbers)
        motion, _ = self._motion(self.end)
        first = start_position(motion, _conjugate(way.state), jnp.zeros(()))
        fresh = first._replace(time=jnp.asarray(-self.end)), self.tally, 0
        position, tally, passed = checkpoint.load(fresh)
        self.tally, stage = (
            jax.tree.map(np.array, tally),
            f"way back, {'+-'[self.strength < 0]} kick",
        )
        for index in range(max(0, passed - 1), len(marks)):
            if index >= passed:
                position = self._pass(marks[index], position)
            if index + 1 < len(marks):
                for position in self._follow(position, marks[index], marks[index + 1]):  # noqa: B020
                    job.report(stage, 1 + float(position.time) / self.end)
                    checkpoint.save_if_due((position, self.tally, index + 1))
        self._pull_back()
        checkpoint.save((position, self.tally, len(marks)))
        return Echo(_conjugate(position.state), self.tally.gradients)

    def _marks(self) -> list[float]:
        """Falling times, between which the Hamiltonian and its slopes are smooth."""
        protocol = self.way.model.protocol
        times = [0.0, *(kick.time for kick in self.way.kicks), *(p.start for p in self.way.drive)]
        times = np.unique([*times, *(protocol.breaks(self.end) if protocol else ())])
        times = times[times <= self.end]
        return times[np.append(np.diff(times) > 1e-9 * self.end, True)][::-1].tolist()

    def _motion(self, time: float) -> tuple[Motion, Stepper]:
        """The motion and the stepper from this time back to the next mark."""
        starts = [piece.start for piece in self.way.drive]
        piece = self.way.drive[max(0, bisect.bisect(starts, time - 1e-9 * self.end) - 1)]
        motion, stepper = (
            motion_for(piece(time), self.job.settings, self.kernel),
            self.job.settings.stepper,
        )
        own = stepper if piece.is_free_flight else stepper.unrestored()
        if stepper.tableau.gamma and stepper.accuracy <= FINE_TOLERANCE:  # an implicit one
            most = FLIGHT_TOLERANCE if piece.is_free_flight else FINE_TOLERANCE
            own = own.within(min(stepper.accuracy, most))
        if piece.is_free_flight:
            return motion, own
        return dataclasses.replace(motion, drive=piece.reversed()), own

    def _pass(self, time: float, position: Position) -> Position:
        """Take the kicks and the jumps at a mark, and start afresh below it."""
        near, state = 1e-9 * self.end, _conjugate(position.state)
        jumps = [jump for jump in self.way.jumps if abs(jump.time - time) <= near]
        self._add_jumps(jumps, time + 2 * near, state)
        for kick in self.way.kicks:
            if abs(kick.time - time) <= near:
                state = kicked(self.kernel, state, kick, self.strength)
        self._add_jumps(jumps, time - 2 * near, state)
        motion, state = self._motion(time)[0], _conjugate(state)
        started = start_position(motion, state, expectation(self.kernel, motion.hamiltonian, state))
        return started._replace(time=position.time, step_size=position.step_size)

    def _follow(self, position: Position, start: float, end: float) -> Iterator[Position]:
        motion, stepper = self._motion(start)
        nodes, weights = stepper.tableau.nodes, stepper.tableau.weights
        factor, compiled = self._factor((start + end) / 2), jax.tree.map(jnp.asarray, motion)

        def watch(before: float, after: float, stages: Stages) -> None:
            # Just inside the step, clear of a kink at either end.
            times = before + (after - before) * (1e-7 + (1 - 2e-7) * nodes)
            spans = (after - before) * weights
            self._add(-times, spans, factor * _settled_means(compiled, times, stages))

        return propagate(motion, stepper, position, -end, watch)

    def _factor(self, time: float) -> float:
        """What a mean of δH on this side adds to the loss, per unit of time."""
        windings = (kick.push.winding for kick in self.way.kicks if kick.push and kick.time > time)
        return -0.5 / self.strength - sum(windings)

    def _epoch(self, time: float | np.ndarray) -> np.ndarray:
        return np.minimum(EPOCHS * np.asarray(time) / (self.end or 1), EPOCHS - 1).astype(int)

    def _add_jumps(self, jumps: list[Jump], time: float, state: Gaussians) -> None:
        """Half of each, so that one at the time of a kick gets the mean of its two slopes."""
        for _, sides, slopes in jumps:
            potential = (JUMP_SIGNS[:, None] * sides.strengths).ravel(), sides.exponents.ravel()
            excess = Operator.of(Hamiltonian(JUMP_SIGNS @ sides.trap, *potential))
            excess = excess._replace(kinetic=0 * excess.kinetic)
            mean = self._factor(time) * float(expectation(self.kernel, excess, state))
            centre = self.centre.density(np.array([time]))[0] @ np.asarray(excess.trap) / 2
            self.tally.gradients[self._epoch(time)] += (mean + centre) / 2 * slopes

    def _add(self, times: np.ndarray, spans: np.ndarray, cotangents: np.ndarray) -> None:
        if self.tally.held + len(times) > SAMPLES_AT_ONCE:
            self._pull_back()
        tally, place = self.tally, slice(self.tally.held.item(), self.tally.held + len(times))
        tally.times[place], tally.spans[place], tally.cotangents[place] = (
            times,
            spans,
            cotangents,
        )
        tally.held[...] += len(times)

    def _pull_back(self) -> None:
        gradients, times, spans, cotangents, held = self.tally
        if held:
            times[held:], spans[held:] = times[0], 0
            cotangents[..., : self.directions] += self.centre.density(times) / 2
            shares = spans * (self._epoch(times) == np.arange(EPOCHS)[:, None])
            samples = times, self.way.calibrations.at(times), shares[..., None] * cotangents
            gradients += np.asarray(pulled_back(self.way.model, *samples))
            held[...] = 0


def _settled_means(motion: Motion, times: np.ndarray, stages: Stages) -> np.ndarray:
    """Settling may cost a faint Gaussian its norm. The step's own points then serve."""
    means = np.asarray(_means(motion, times, stages))
    if np.isfinite(means).all():
        return means
    return np.asarray(_means(motion, times, stages._replace(settling=0 * stages.settling)))


@jax.jit
def _means(motion: Motion, times: Array, stages: Stages) -> Array:
    """⟨∂H/∂number⟩ at each stage, with the stiff modes settled."""

    def at(time: Array, point: Array) -> Array:
        state, slopes = motion.gaussians(point), motion.at(time).hamiltonian.slopes()
        return jax.lax.map(lambda slope: expectation(motion.kernel, slope, state), slopes)

    return jax.lax.map(lambda x: at(*x), (times, stages.points + stages.settling))


def _conjugate(state: Gaussians) -> Gaussians:
    return Gaussians(*(jnp.conj(x) for x in state))

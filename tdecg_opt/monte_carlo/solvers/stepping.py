"""One step in real time, by the backward formula of second order."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...model import Hamiltonian
from ..ansatz.amplitude import Trial
from ..ansatz.terms import Role
from ..walkers.ensemble import Ensemble
from ..walkers.kernel import Newton
from ..walkers.sums import Shadow, Sums, SweepRequest
from .newton import Damping, newton_step, next_guide
from .spans import Span
from .tweezer import Swing, averaged

FIRST_STEPS = 2  # after a break: equal, short, and of first order. So a pulse leaves no history
WEAKEST_ENVELOPE = 0.02  # in exp(−it × x²/s²). Without one, walkers escape
WANTED_CHANGE = 0.1  # of ln Ψ by a Newton step, at most
DAMPING = Damping(1e-6, 1e-4, 0.03, friction=1.0)
RARE_IN_A_TRAP = 0.3  # where nothing flies off, and so what the ansatz misses builds up
JOLT, SHADOW_TRIES = 1.2, 4  # a shadow's Newton step over its run's, beyond which it is tried anew
TESTED = 0.3  # less lets the state heat up, and more cools it


class Moment(NamedTuple):
    """All that is known after a step. A *share* has a row for each group of walkers.

    Attributes:
        step: the length of the last, and `taken` their number since the last break.
        moved: the change of the parameters in it, and `grown` that of ln(sizes).
        spreading: the shares of d ln⟨x²⟩/dt, and `speeding` the rate of their mean.
        logs: those of ln⟨x²⟩, as the integral of the spreading, which has little noise.
        gaps: those of what the walkers' own ln⟨x²⟩ exceeds that by.
        forces: the shares of the `hamiltonian`'s slopes in its numbers.
        supplied: the shares of the first energy, and the work done since.
        excess: those of what the energy exceeds that by.
        momenta: those of the relative motion's Σ⟨p²⟩.
        change: of ln Ψ by the Newton step, in root mean square.
        retries: how often a leg was taken again. Each makes the steps shorter and more damped.
        swing: the centre of mass.
        shadows: the moments of states close by, which take the same steps on the same walkers.
    """

    time: float
    step: float
    taken: int
    parameters: np.ndarray
    moved: np.ndarray
    sizes: np.ndarray
    grown: np.ndarray
    guide: float
    spreading: np.ndarray
    speeding: np.ndarray
    logs: np.ndarray
    gaps: np.ndarray
    hamiltonian: Hamiltonian
    forces: Hamiltonian
    supplied: np.ndarray
    excess: np.ndarray
    momenta: np.ndarray
    residual: float
    change: float
    retries: int
    swing: Swing
    shadows: tuple["Moment", ...] = ()

    @property
    def states(self) -> list["Moment"]:
        """Itself, and then its shadows."""
        return [self._replace(shadows=()), *self.shadows]


def with_shadows(states: Sequence[Moment]) -> Moment:
    """The inverse of `Moment.states`."""
    return states[0]._replace(shadows=tuple(states[1:]))


class Step(NamedTuple):
    """The next step.

    Attributes:
        time: at its end.
        ratio: its length over that of the last; 0 for a step of first order.
        moved: the guess for the change of the parameters, and `grown` the change of ln(sizes).
    """

    time: float
    length: float
    ratio: float
    moved: np.ndarray
    grown: np.ndarray


class FlightStepper(NamedTuple):
    """Takes the steps of a flight from the `trial`, whose parameters change where free.

    Attributes:
        frequencies: those of the first trap.
        factor: on every step.
        has_level: whether each shadow `is_level`.
    """

    trial: Trial
    is_free: np.ndarray
    frequencies: np.ndarray
    factor: float
    key: tuple[int, ...]
    has_level: bool = False

    def planned(self, span: Span, last: Moment) -> Step:
        """The next step, which ends with the span or well before it."""
        growth = np.abs(last.spreading.mean(axis=0)).max() / 2
        step = (
            self.factor * 0.7**last.retries * span.usual_step(self.frequencies, last.time, growth)
        )
        if not last.taken:
            step /= 6 * 4**last.retries
        elif last.taken < FIRST_STEPS:
            step = last.step
        else:
            step = min(step, last.step * min(2, max(0.5, WANTED_CHANGE / (last.change + 1e-300))))
        left = span.own.end - last.time
        step = left / np.ceil(left / step - 1e-9) if left < 3 * step else step
        ratio = step / last.step if last.taken >= FIRST_STEPS else 0.0
        grown = step * (last.spreading.mean(axis=0) + last.speeding * step / 2) / 2
        time = span.own.end if left < 1.001 * step else last.time + step
        return Step(time, step, ratio, ratio * last.moved, grown)

    def after(
        self, step: Step, span: Span, last: Moment, ensemble: Ensemble, index: int
    ) -> tuple[Moment, Ensemble]:
        """A walker at a node of a shadow alone would throw it off, so then the walkers move on."""
        for attempt in range(SHADOW_TRIES - 1):
            found, moved = self._tried(step, span, last, ensemble, index, attempt)
            changes = (
                x.change
                for x, old in zip(found.shadows, last.shadows, strict=True)
                if old.change < np.inf
            )
            if not max(changes, default=0.0) > JOLT * found.change + 0.01:
                return found, moved
        return self._tried(step, span, last, ensemble, index, SHADOW_TRIES - 1)

    def _tried(
        self, step: Step, span: Span, last: Moment, ensemble: Ensemble, index: int, attempt: int
    ) -> tuple[Moment, Ensemble]:
        """A shadow keeps its distance from the run's guess, and the rate of that distance."""
        (time, length, ratio, _, grown), retries = step, last.retries
        new, old = (1 + 2 * ratio) / (1 + ratio) / length, ratio**2 / (1 + ratio) / length
        stretches = (span if last.taken else span.in_first_step(length)).stretches
        states, guesses, moves = [], [], []
        for state, stretch in zip(last.states, stretches, strict=True):
            moves.append(moved := step.moved + ratio * (state.moved - last.moved))
            states.append(state._replace(swing=state.swing.later(stretch, last.time, time)))
            trial = self.trial._replace(
                parameters=state.parameters + moved,
                sizes=last.sizes * np.exp(grown),
                rates=new * moved - old * state.moved,
                growth=new * grown - old * last.grown,
            )
            hamiltonian = averaged(stretch.at(time), states[-1].swing, self.atoms)
            guesses.append(Shadow(trial, hamiltonian, self.has_level))
        key, sweeps = (*self.key, 1, index, retries + 10 * attempt), 1 + retries // 2 + attempt
        newton = Newton(1 / new, TESTED + 0.1 * retries)
        own, hamiltonian, _ = guesses[0]
        request = SweepRequest(own, hamiltonian, key, last.guide, sweeps, length, newton)
        ensemble, sums = ensemble.after(request._replace(shadows=tuple(guesses[1:])))
        rare = RARE_IN_A_TRAP if hamiltonian.trap.any() else DAMPING.rare
        damping, found = (
            DAMPING._replace(floor=DAMPING.floor * 3**retries, rare=rare * 2**retries),
            [],
        )
        for state, stretch, (guess, hamiltonian, _), moved, own in zip(
            states, stretches, guesses, moves, [sums, *sums.shadows], strict=True
        ):
            correction, change = self._corrected(guess, own, damping, 1 / new, moved)
            found.append(
                _observed(state, own, hamiltonian, length)._replace(
                    swing=self._swing(state, stretch.at(time), own),
                    time=time,
                    taken=last.taken + 1,
                    parameters=guess.parameters + correction,
                    moved=moved + correction,
                    sizes=guess.sizes,
                    grown=grown,
                    change=change,
                )
            )
        return with_shadows(found), ensemble

    def _corrected(
        self, guess: Trial, sums: Sums, damping: Damping, time: float, moved: np.ndarray
    ) -> tuple[np.ndarray, float]:
        """The envelope's phase is the cloud's flow, so it has no friction. Its size must not open.

        Where it would, it is held, and the step is solved again so that other terms make up for it.
        """
        is_envelope = self.trial.terms.roles == Role.ENVELOPE
        given = np.where(self.is_free, np.nan, 0)
        braked = np.where(is_envelope, np.real(moved), moved)
        correction, change = newton_step(guess, sums, damping, time, given, braked)
        opening = is_envelope * (np.real(guess.parameters + correction) + WEAKEST_ENVELOPE)
        if np.isinf(change) or not (opening > 0).any():
            return correction, change
        given = np.where(opening > 0, correction - opening, given)
        return newton_step(guess, sums, damping, time, given, braked)

    def restart(self, span: Span, last: Moment, ensemble: Ensemble) -> tuple[Moment, Ensemble]:
        """A step of no length, into the span's Hamiltonian."""
        bares = [stretch.at(last.time) for stretch in span.stretches]
        own, *shadows = each = [
            Shadow(
                self.trial._replace(parameters=state.parameters, sizes=last.sizes),
                averaged(bare, state.swing, self.atoms),
                self.has_level,
            )
            for state, bare in zip(last.states, bares, strict=True)
        ]
        request = SweepRequest(*own[:2], self.key, last.guide, sweeps=0, shadows=tuple(shadows))
        ensemble, sums = ensemble.after(request)
        found = [
            _observed(state, sums, hamiltonian, 0.0)._replace(
                taken=0, swing=self._swing(state, bare, sums)
            )
            for state, bare, (_, hamiltonian, _), sums in zip(
                last.states, bares, each, [sums, *sums.shadows], strict=True
            )
        ]
        return with_shadows(found), ensemble

    @property
    def atoms(self) -> int:
        return sum(self.trial.terms.atoms)

    def _swing(self, last: Moment, bare: Hamiltonian, sums: Sums) -> Swing:
        if not bare.is_tweezer or not np.isfinite(curvature := sums.mean("curvature")).all():
            return last.swing
        return last.swing.feeling(np.asarray(bare.well), self.atoms, curvature)


def _observed(last: Moment, sums: Sums, hamiltonian: Hamiltonian, step: float) -> Moment:
    """The moment with what the walkers have measured, integrated by the trapezoid rule."""
    with np.errstate(all="ignore"):  # a step that failed is judged later
        squares = sums.shares("squares") / sums.mean("squares") - 1
        spreading = 2 * (sums.shares("flows") - sums.mean("flows") * squares) / sums.mean("squares")
        logs = last.logs + step * (spreading + last.spreading) / 2
        forces = hamiltonian.like(sums.shares("forces"))
        forces = forces._replace(trap=np.tile(np.exp(logs.mean(axis=0)) / 2, (len(logs), 1)))
        change = hamiltonian.numbers - last.hamiltonian.numbers
        supplied = last.supplied + (forces.numbers + last.forces.numbers) @ change / 2
        return last._replace(
            step=step,
            guide=next_guide(last.guide, sums),
            spreading=spreading,
            speeding=(spreading - last.spreading).mean(axis=0) / (step or np.inf),
            logs=logs,
            gaps=np.log(sums.mean("squares")) + squares - logs,
            hamiltonian=hamiltonian,
            forces=forces,
            supplied=supplied,
            excess=sums.shares("energy") - supplied,
            momenta=sums.shares("momenta"),
            residual=float(np.sqrt(sums.mean("residual"))),
        )

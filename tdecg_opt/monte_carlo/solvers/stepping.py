"""One step in real time, by the backward formula of second order."""

from typing import NamedTuple

import numpy as np

from ...model import Hamiltonian
from ...runs.drive import Stretch
from ..ansatz.amplitude import Trial
from ..ansatz.terms import Role
from ..walkers.ensemble import Ensemble
from ..walkers.sums import Newton, Sums, SweepRequest, noise_of
from .newton import Damping, newton_step, next_guide
from .tweezer import Swing, averaged

USUAL = 0.02  # a step over the time since the last break
EARLY = 1.6  # which counts as no less than this over the trap's highest frequency
LONGEST, LATE = 0.15, 0.015  # in 1/ω, and later over the time
IN_A_TRAP = 0.05  # a step times the highest frequency, or the rate at which the cloud grows
FOR_A_DEGREE = 8  # steps in a stretch, for each degree of its polynomials
WEAKEST_ENVELOPE = 0.02  # in exp(−it × x²/s²). Without one, walkers escape
WANTED_CHANGE = 0.1  # of ln Ψ by a Newton step, at most
DAMPING = Damping(1e-6, 1e-4, 0.03)
TESTED = 0.3  # less lets the state heat up, and more cools it


class Moment(NamedTuple):
    """All that is known after a step. A *share* has a row for each group of walkers.

    Attributes:
        step: the length of the last; 0 after a break, where the formula starts anew.
        moved: the change of the parameters in it, and `grown` that of ln(sizes).
        spreading: the shares of d ln⟨x²⟩/dt, and `speeding` the rate of their mean.
        logs: those of ln⟨x²⟩, as the integral of the spreading, which has little noise.
        gaps: those of what the walkers' own ln⟨x²⟩ exceeds that by.
        forces: the shares of the `hamiltonian`'s slopes in its numbers.
        supplied: the shares of the first energy, and the work done since.
        excess: those of what the energy exceeds that by.
        change: of ln Ψ by the Newton step, in root mean square.
        retries: how often a leg was taken again. Each makes the steps shorter and more damped.
        swing: the centre of mass, in a tweezer.
    """

    time: float
    step: float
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
    momentum_noise: np.ndarray
    residual: float
    change: float
    retries: int
    swing: Swing | None


class FlightStepper(NamedTuple):
    """Takes the steps of a flight from the `trial`, whose parameters change where free.

    Attributes:
        frequencies: those of the first trap.
        factor: on every step.
    """

    trial: Trial
    is_free: np.ndarray
    frequencies: np.ndarray
    factor: float
    key: tuple[int, ...]

    def length(self, stretch: Stretch, last: Moment) -> float:
        """The length of the next step, which ends with the stretch or well before it."""
        growth = np.abs(last.spreading.mean(axis=0)).max() / 2
        usual = usual_step(self.frequencies, stretch, last.time, growth)
        step = self.factor * 0.7**last.retries * usual
        if last.step:
            step = min(step, last.step * min(2, max(0.5, WANTED_CHANGE / (last.change + 1e-300))))
        else:
            step /= 6 * 4**last.retries
        left = stretch.end - last.time
        return left / np.ceil(left / step - 1e-9) if left < 3 * step else step

    def step(
        self, stretch: Stretch, last: Moment, ensemble: Ensemble, index: int
    ) -> tuple[Moment, Ensemble]:
        step, retries = self.length(stretch, last), last.retries
        ratio = step / last.step if last.step else 0.0
        new, old = (1 + 2 * ratio) / (1 + ratio) / step, ratio**2 / (1 + ratio) / step
        moved = ratio * last.moved
        grown = step * (last.spreading.mean(axis=0) + last.speeding * step / 2) / 2
        guess = self.trial._replace(
            parameters=last.parameters + moved,
            sizes=last.sizes * np.exp(grown),
            rates=new * moved - old * last.moved,
            growth=new * grown - old * last.grown,
        )
        time = stretch.end if stretch.end - last.time < 1.001 * step else last.time + step
        if last.swing is not None:
            last = last._replace(swing=last.swing.later(stretch, last.time, time))
        bare = stretch.at(time)
        hamiltonian = averaged(bare, last.swing, self.atoms)
        newton = Newton(True, 1 / new, TESTED + 0.1 * retries)
        key, sweeps = (*self.key, 1, index, retries), 1 + retries // 2
        ensemble, sums = ensemble.after(
            SweepRequest(guess, hamiltonian, key, last.guide, sweeps, step, newton)
        )
        damping = DAMPING._replace(floor=DAMPING.floor * 3**retries)
        correction, change = self._corrected(guess, sums, damping, 1 / new, moved)
        return _observed(last, sums, hamiltonian, step)._replace(
            swing=self._swing(last, bare, sums),
            time=time,
            parameters=guess.parameters + correction,
            moved=moved + correction,
            sizes=guess.sizes,
            grown=grown,
            change=change,
        ), ensemble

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

    def restart(
        self, stretch: Stretch, last: Moment, ensemble: Ensemble
    ) -> tuple[Moment, Ensemble]:
        """A step of no length, into the Hamiltonian with which the stretch begins."""
        trial = self.trial._replace(parameters=last.parameters, sizes=last.sizes)
        bare = stretch.at(stretch.start)
        hamiltonian = averaged(bare, last.swing, self.atoms)
        ensemble, sums = ensemble.after(
            SweepRequest(trial, hamiltonian, self.key, last.guide, sweeps=0)
        )
        swing = self._swing(last, bare, sums)
        return _observed(last, sums, hamiltonian, 0.0)._replace(swing=swing), ensemble

    @property
    def atoms(self) -> int:
        return 2 * self.trial.terms.pairs

    def _swing(self, last: Moment, bare: Hamiltonian, sums: Sums) -> Swing | None:
        if last.swing is None or not np.isfinite(curvature := sums.mean("curvature")).all():
            return last.swing
        return last.swing.feeling(np.asarray(bare.well), self.atoms, curvature)


def usual_step(frequencies: np.ndarray, stretch: Stretch, time: float, growth: float = 0) -> float:
    """It follows the time since the last break, the trap, the cloud's growth and the protocol."""
    early = USUAL * (EARLY / frequencies.max() + time - stretch.start)
    late = max(LONGEST / frequencies.prod() ** 0.5, LATE * (time - stretch.start))
    rate = max(np.sqrt(np.abs(stretch.squared_frequencies(time)).max()), growth, 1e-300)
    sizes = np.abs(stretch.series.numbers)
    is_needed = sizes > 1e-3 * sizes.max(axis=0)
    degree = np.append(0, np.flatnonzero(is_needed.any(axis=1)))[-1]
    smooth = (stretch.end - stretch.start) / (FOR_A_DEGREE * degree) if degree else np.inf
    return float(min(early, late, IN_A_TRAP / rate, smooth))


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
            momenta=sums.mean("momenta"),
            momentum_noise=noise_of(sums.shares("momenta")),
            residual=float(np.sqrt(sums.mean("residual"))),
        )

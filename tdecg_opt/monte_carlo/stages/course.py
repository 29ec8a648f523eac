"""A flight between its steps, with the centre of mass, which is exact in a harmonic trap."""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...runs import GroundState
from ...runs.drive import Stretch
from ...runs.tail import long_time_ratio, no_tail, tail_times
from ..ansatz.amplitude import Trial
from ..solvers.flight import LEG, Flight
from ..solvers.tweezer import Swing
from .sum_rule import bound_energy


class Centre(NamedTuple):
    """The centre of mass of so many atoms.

    Attributes:
        moments: of the flight, which has followed it from step to step.
    """

    atoms: int
    stretches: Sequence[Stretch] = ()
    moments: Any = None

    def shapes(self, times: np.ndarray) -> np.ndarray:
        """A row (c_x, c_y) for each of the times."""
        rows, steps, swings = [], self.moments.time, self.moments.swing
        for time, last in zip(times, np.searchsorted(steps, times, "right") - 1, strict=True):
            swing = Swing(swings.shape[last], swings.stiffness[last])
            for stretch in self.stretches:
                if (start := max(steps[last], stretch.start)) < (end := min(time, stretch.end)):
                    swing = swing.later(stretch, start, end)
            rows.append(swing.shape)
        return np.reshape(rows, (len(times), 2))

    def widths(self, shapes: np.ndarray, squares: np.ndarray, momenta: np.ndarray) -> np.ndarray:
        """The widths in both spaces, from the relative motion's Σ⟨x²⟩ and Σ⟨p²⟩."""
        sums = (
            squares + 0.5 / np.real(shapes),
            momenta + 0.5 * np.abs(shapes) ** 2 / np.real(shapes),
        )
        return np.sqrt(np.stack(sums, axis=-2) / self.atoms)


class Course:
    """All is NaN beyond the last step of a flight that blew up."""

    def __init__(self, flight: Flight, stretches: Sequence[Stretch], ground: GroundState) -> None:
        self.flight, self.moments, self.ground = flight, flight.moments, ground
        self.trial = ground.state.trial
        self.centre = Centre(ground.model.system.total, stretches, flight.moments)
        first_momenta = self.centre.atoms * np.asarray(ground.state.widths[1]) ** 2
        first_momenta -= np.real(ground.state.centre) / 2
        self.momenta = np.vstack([first_momenta, self.moments.momenta[1:].mean(axis=1)])

    def between(self, values: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Straight lines through the values at the steps."""
        columns = np.reshape(values, (len(values), -1)).T
        found = [np.interp(times, self.moments.time, each, right=np.nan) for each in columns]
        return np.transpose(found).reshape(len(times), *np.shape(values)[1:])

    def averaged(self, shares: np.ndarray) -> np.ndarray:
        """The mean at each step, over it and those before it in one leg."""
        return np.array([shares[max(0, k + 1 - LEG) : k + 1].mean(0) for k in range(len(shares))])

    def trials(self, times: np.ndarray) -> list[Trial]:
        rows = (self.between(each, times) for each in (self.moments.parameters, self.moments.sizes))
        return [self.trial._replace(parameters=p, sizes=s) for p, s in zip(*rows, strict=True)]

    def squares(self, times: np.ndarray) -> np.ndarray:
        """Σ⟨x²⟩ of the relative motion."""
        from scipy.interpolate import CubicHermiteSpline  # only this needs it, so not at the start

        logs, rates = self.moments.logs.mean(axis=1), self.moments.spreading.mean(axis=1)
        if len(logs) == 1:
            return np.exp(self.between(logs, times))
        return np.exp(CubicHermiteSpline(self.moments.time, logs, rates, extrapolate=False)(times))

    def widths(self, times: np.ndarray, shapes: np.ndarray) -> np.ndarray:
        """(times, spaces, directions), with the centre's shapes at those times."""
        return self.centre.widths(shapes, self.squares(times), self.between(self.momenta, times))

    def speeds(self, times: np.ndarray, shapes: np.ndarray) -> np.ndarray:
        """The rates of the widths in position."""
        rates = self.between(self.moments.spreading.mean(axis=1), times) * self.squares(times)
        own = rates - np.imag(shapes) / np.real(shapes)
        return own / (2 * self.centre.atoms * self.widths(times, shapes)[:, 0])

    @functools.cached_property
    def tail_times(self) -> np.ndarray:
        """Where the long-time ratio is read off; nowhere without a long free flight."""
        last, frequency = self.centre.stretches[-1], float(self.ground.model.trap.mean_frequency)
        return tail_times(last.end, frequency, last.start if last.is_free_flight else last.end)

    @functools.cached_property
    def tail(self) -> np.ndarray:
        """A row (t, δr_x, δr_y) for each of the `tail_times`; all NaN if there are none."""
        if not len(times := self.tail_times):
            return no_tail(self.ground.model.system)
        return np.column_stack([times, self.widths(times, self.centre.shapes(times))[:, 0]])

    @functools.cached_property
    def long_time_ratio(self) -> tuple[float, float]:
        """The ratio as t → ∞, and its move in the last quarter; NaN without a free flight."""
        last, tail = self.centre.stretches[-1], self.tail[: len(self.tail_times)]
        has_sum_rule = self.centre.atoms == 2 and len(tail) and np.isfinite(tail).all()
        has_sum_rule = has_sum_rule and not self.ground.model.level
        speed = self._final_speed(last) if has_sum_rule else None
        return long_time_ratio(tail, speed)

    def _final_speed(self, flight: Stretch) -> float:
        """All the energy of two atoms that is not bound."""
        start = np.array([flight.start])
        trial, shape = self.trials(start)[0], self.centre.shapes(start)[0]
        bound = bound_energy(trial, flight.at(flight.start))
        return (
            self.moments.supplied[-1].mean()
            - bound
            + (np.abs(shape) ** 2 / (4 * np.real(shape))).sum()
        )

"""A flight between its steps, with the centre of mass, which is exact in a harmonic trap."""

import functools
from typing import NamedTuple

import numpy as np

from ...runs.drive import Stretch
from ...runs.tail import long_time_ratio, tail_times
from ..ansatz.amplitude import Trial
from ..solvers.flight import LEG, Flight
from ..solvers.stepping import Moment
from ..solvers.tweezer import Swing
from .sum_rule import bound_energy


class Centre(NamedTuple):
    """The centre of mass of so many atoms, from a trap with these frequencies.

    Attributes:
        moments: of the flight, which has followed it if the trap is a tweezer.
    """

    atoms: int
    frequencies: np.ndarray
    stretches: list[Stretch]
    moments: Moment | None = None

    def shapes(self, times: np.ndarray) -> np.ndarray:
        """A row (c_x, c_y) for each of the rising times."""
        swing, rows, now = Swing(self.frequencies.astype(complex), np.ones(2)), [], 0.0
        for time in times:
            if self.moments is not None and self.moments.swing is not None:
                steps, swings = np.asarray(self.moments.time), self.moments.swing
                last = np.searchsorted(steps, time, "right") - 1
                swing, now = Swing(swings.shape[last], swings.stiffness[last]), float(steps[last])
            for stretch in self.stretches:
                if (start := max(now, stretch.start)) < (end := min(time, stretch.end)):
                    swing = swing.later(stretch, start, end)
            rows.append(swing.shape)
            now = time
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

    def __init__(
        self, flight: Flight, centre: Centre, trial: Trial, first_momenta: np.ndarray
    ) -> None:
        self.trial = trial
        self.flight, self.centre, self.moments = flight, centre, flight.moments
        self.momenta = np.vstack([first_momenta, self.moments.momenta[1:]])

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
    def long_time_ratio(self) -> tuple[float, float]:
        """The ratio as t → ∞, and its move in the last quarter; NaN without a free flight."""
        last, frequency = self.centre.stretches[-1], self.centre.frequencies.prod() ** 0.5
        times = tail_times(last.end, frequency, last.start if last.is_free_flight else last.end)
        widths = self.widths(times, self.centre.shapes(times))[:, 0]
        has_sum_rule = self.centre.atoms == 2 and len(times) and np.isfinite(widths).all()
        speed = self._final_speed(last) if has_sum_rule else None
        return long_time_ratio(np.column_stack([times, widths]), speed)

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

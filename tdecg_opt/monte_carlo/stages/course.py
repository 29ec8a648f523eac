"""A flight between its steps, with the centre of mass, which is exact."""

import functools
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from ...runs.drive import Orbit, Stretch
from ...runs.tail import long_time_ratio, tail_times
from ..solvers.flight import LEG, Flight


class Centre(NamedTuple):
    """The centre of mass of so many atoms, from a trap with these frequencies."""

    atoms: int
    frequencies: np.ndarray
    stretches: list[Stretch]

    def shapes(self, times: np.ndarray) -> np.ndarray:
        """A row (c_x, c_y) for each of the rising times."""
        shape, rows, now = self.frequencies.astype(complex), [], 0.0
        for time in times:
            for stretch in self.stretches:
                if (start := max(now, stretch.start)) < (end := min(time, stretch.end)):
                    shape = Orbit.within(stretch, start, end).shapes(shape[:, None, None])[:, 0, 0]
            rows.append(shape)
            now = time
        return np.reshape(rows, (len(times), 2))

    def widths(self, shapes: np.ndarray, squares: np.ndarray, momenta: np.ndarray) -> np.ndarray:
        """In position and in momentum, from the relative motion's Σ⟨x²⟩ and Σ⟨p²⟩."""
        sums = squares + 0.5 / shapes.real, momenta + 0.5 * np.abs(shapes) ** 2 / shapes.real
        return np.sqrt(np.stack(sums, axis=-2) / self.atoms)


class Course:
    """All is NaN beyond the last step of a flight that blew up."""

    def __init__(self, flight: Flight, centre: Centre, first_momenta: np.ndarray) -> None:
        self.flight, self.centre, self.moments = flight, centre, flight.moments
        self.momenta = np.vstack([first_momenta, self.moments.momenta[1:]])

    def between(self, values: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Straight lines through the values at the steps."""
        columns = np.reshape(values, (len(values), -1)).T
        found = [np.interp(times, self.moments.time, each, right=np.nan) for each in columns]
        return np.transpose(found).reshape(len(times), *np.shape(values)[1:])

    def averaged(self, shares: np.ndarray) -> np.ndarray:
        """At each step, over it and those before it in one leg."""
        return np.array([shares[max(0, k + 1 - LEG) : k + 1].mean(0) for k in range(len(shares))])

    def squares(self, times: np.ndarray) -> np.ndarray:
        """Σ⟨x²⟩ of the relative motion."""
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
        own = rates - shapes.imag / shapes.real
        return own / (2 * self.centre.atoms * self.widths(times, shapes)[:, 0])

    @functools.cached_property
    def long_time_ratio(self) -> tuple[float, float]:
        """And how far it moved over the last quarter; NaN without a long free flight at the end."""
        last, frequency = self.centre.stretches[-1], self.centre.frequencies.prod() ** 0.5
        times = tail_times(last.end, frequency, last.start if last.is_free_flight else last.end)
        widths = self.widths(times, self.centre.shapes(times))[:, 0]
        return long_time_ratio(np.column_stack([times, widths]))

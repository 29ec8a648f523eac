"""The long-time aspect ratio, from the ballistic tail δr² = a t² + b t + c.

Bound pairs beat against the slowest free ones, at the binding energy. That beat is the same in
every direction, so it spoils only the sum of the a. For two atoms, a sum rule gives that exactly.
"""

from typing import Any

import jax
import numpy as np
from jaxtyping import Array

from ..errors import InputError
from ..model import Model, System

SHORTEST_RUN = 10.0  # in 1/ω; before it the cloud still interacts too much
SHARES = np.arange(2, 13) / 12  # of the flight, at which it stops
# The stops that give the ratio, and those that check it; without a sum rule, and with one.
WINDOWS = (slice(2, None), slice(1, 8)), (slice(4, None), slice(2, 8))


def long_time(model: Model) -> float:
    """How far a run must go for its long-time ratio to be known within the noise of the basis.

    >>> print(long_time(Model((3, 3))))
    10.5
    """
    if model.trap.directions == 1:
        raise InputError("there is no long-time aspect_ratio in one dimension: give finite times")
    weakest, mean = float(model.trap.frequencies.min()), float(model.trap.mean_frequency)
    flight = 1.05 * max(SHORTEST_RUN / mean, 6 / weakest)  # with room for a derivative's sides
    if model.protocol is None:
        return flight
    times = model.protocol.duration + flight * np.array([0.01, 0.37, 1])
    values = np.array([list(model.channels(time).values()) for time in times])
    if np.any(model.frequencies(times[0])) or np.ptp(values, axis=0).any():
        raise InputError(
            "there is no long-time limit, since the protocol does not end in a free flight with a "
            "fixed interaction: give finite times"
        )
    return float(times[-1])


def tail_times(end: float, frequency: float, start: float = 0.0) -> np.ndarray:
    """Where a flight from `start` to `end` stops for `long_time_ratio`; nowhere if too short."""
    if (end - start) * frequency < SHORTEST_RUN:
        return np.zeros(0)
    return np.minimum(start + (end - start) * SHARES, end)


def no_tail(system: System) -> np.ndarray:
    return np.full((len(SHARES), 1 + system.directions), np.nan)


def long_time_ratio(tail: np.ndarray, speed: float | None = None) -> tuple[float, float]:
    """√(a_x/a_y), and how far it moved over the last quarter of the run.

    `tail` has a row (t, δr_x, δr_y) for each of the `tail_times`. `speed` is Σ a, if it is known.
    """
    if not len(tail):
        return np.nan, np.nan
    windows = WINDOWS[speed is not None]
    squares = (_squared_ratio(tail[:, 1:], tail[:, 0], speed, w) for w in windows)
    late, early = (float(square) ** 0.5 if square > 0 else np.nan for square in squares)
    return late, abs(late - early)


def long_time_slopes(tail: np.ndarray, speed: float | None = None) -> tuple[np.ndarray, float]:
    """The slopes of `long_time_ratio` in each of the widths, and in the `speed`."""

    def ratio(widths: Array, speed: float | None) -> Array:
        return _squared_ratio(widths, tail[:, 0], speed, WINDOWS[speed is not None][0]) ** 0.5

    of_widths, of_speed = jax.grad(ratio, (0, 1))(tail[:, 1:], speed)
    return np.asarray(of_widths), 0.0 if speed is None else float(of_speed)


def speeds_in(widths: np.ndarray | Array, times: np.ndarray, window: slice) -> Any:
    """The a of each direction, from these stops."""
    times = np.asarray(times)[window]
    return np.polyfit(times - times.mean(), np.eye(len(times)), 2)[0] @ widths[window] ** 2


def _squared_ratio(
    widths: np.ndarray | Array, times: np.ndarray, speed: float | None, window: slice
) -> Array:
    speeds = speeds_in(widths, times, window)
    if speed is not None:
        speeds = speeds + (speed - speeds.sum()) / len(speeds)
    return speeds[0] / speeds[1]

"""The long-time aspect ratio, from the ballistic tail δr² = a t² + b t + c."""

import numpy as np

from ..model import System

SHORTEST_RUN = 10.0  # in 1/ω; before it the cloud still interacts too much
SHARES = np.arange(2, 13) / 12  # of the flight, at which it stops


def tail_times(end: float, frequency: float, start: float = 0.0) -> np.ndarray:
    """Where a flight from `start` to `end` stops for `long_time_ratio`; nowhere if too short."""
    if (end - start) * frequency < SHORTEST_RUN:
        return np.zeros(0)
    return np.minimum(start + (end - start) * SHARES, end)


def no_tail(system: System) -> np.ndarray:
    return np.full((len(SHARES), 1 + system.directions), np.nan)


def long_time_ratio(widths: np.ndarray) -> tuple[float, float]:
    """√(a_x/a_y) from the last two thirds of the run, and how far it is from that of half the run.

    `widths` has a row (δr_x, δr_y) for each of the `tail_times`.
    """
    if not len(widths):
        return np.nan, np.nan

    def ratio(rows: np.ndarray) -> float:
        along_x, along_y = np.polyfit(np.arange(len(rows)), rows**2, 2)[0]
        return np.sqrt(along_x / along_y) if min(along_x, along_y) > 0 else np.nan

    return ratio(widths[2:]), abs(ratio(widths[2:]) - ratio(widths[:5]))


def long_time_slopes(widths: np.ndarray) -> np.ndarray:
    """Those of `long_time_ratio` in each of the widths."""
    curvature = np.append(
        np.zeros(2), np.polyfit(np.arange(len(widths) - 2), np.eye(len(widths) - 2), 2)[0]
    )
    return (
        long_time_ratio(widths)[0]
        * np.array([1, -1])
        * curvature[:, None]
        * widths
        / (curvature @ widths**2)
    )

"""The long-time aspect ratio, from the ballistic tail δr² = a t² + b t + c."""

import numpy as np

SHORTEST_RUN = 10.0  # in 1/ω; before it the cloud still interacts too much


def tail_times(end: float, frequency: float, start: float = 0.0) -> np.ndarray:
    """Where a flight from `start` to `end` stops for `long_time_ratio`; nowhere if too short."""
    if (end - start) * frequency < SHORTEST_RUN:
        return np.zeros(0)
    return np.minimum(start + (end - start) * (np.arange(2, 13) / 12), end)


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

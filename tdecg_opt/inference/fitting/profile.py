"""Profile intervals: how far a parameter can go, with the others following, before χ² objects."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.optimize

from ...errors import CalibrationError, ConvergenceError, RangeError
from .least_squares import Linear, best_move

LONGEST_MOVE = 6.0  # this and the next are in units of `scales`
FURTHEST = 40.0
MOST_EVALUATIONS = 20


class Interval(NamedTuple):
    """An end is infinite if χ² does not close it within the bounds, a surface or the potentials."""

    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.low:.5g} to {self.high:.5g}"


def profile_end(
    linearise: Callable[[np.ndarray], Linear],
    best: Linear,
    index: int,
    sign: int,
    level: float,
    scales: np.ndarray,
    bounds: np.ndarray,
    reachable: np.ndarray,
) -> float:
    """The furthest value of one parameter, in the direction of `sign`, at which χ² is `level`.

    It is found on the linear model, which is then made anew at that place, until it stays.
    `reachable` is the part of the user's `bounds` in which it can be made. If that edge holds back
    another parameter, the true end lies further, so it counts as open.
    """
    near = best
    edges = np.clip(reachable, best.point - FURTHEST * scales, best.point + FURTHEST * scales)
    for count in range(MOST_EVALUATIONS):
        reach = LONGEST_MOVE / (1 + count // 8)  # a smaller region ends a cycle
        limits = np.clip((edges - near.point) / scales, -reach, reach)
        move, is_closed = _furthest_move(near, index, sign, level, scales, limits)
        point = np.clip(near.point + scales * move, *edges)
        distance = abs(point[index] - best.point[index])
        if count and abs(move[index]) * scales[index] <= 0.01 * distance + 1e-9 * scales[index]:
            is_held = (np.abs(point - edges) < 1e-6 * scales) & (edges != bounds)
            return float(point[index]) if is_closed and not is_held.any() else sign * np.inf
        try:
            near = linearise(point)
        except (CalibrationError, RangeError):
            return sign * np.inf
    raise ConvergenceError("the end of a profile interval was not found: χ² is too noisy there")


def _furthest_move(
    near: Linear, index: int, sign: int, level: float, scales: np.ndarray, limits: np.ndarray
) -> tuple[np.ndarray, bool]:
    jacobian = near.jacobian * scales

    def move_with(own: float) -> np.ndarray:
        pinned = limits.copy()
        pinned[:, index] = own, own + 1e-12
        return best_move(near.residuals, jacobian, pinned)[0]

    def excess(own: float) -> float:
        return float(((near.residuals + jacobian @ move_with(own)) ** 2).sum() - level)

    lowest, edge = (
        best_move(near.residuals, jacobian, limits)[0][index],
        limits[int(sign > 0), index],
    )
    if excess(edge) <= 0:
        return move_with(edge), False
    own = lowest if excess(lowest) >= 0 else scipy.optimize.brentq(excess, lowest, edge)
    return move_with(own), True  # pyright: ignore[reportArgumentType]

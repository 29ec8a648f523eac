"""The close pairs of a release from any trap.

Independent atoms in a Gaussian cloud would have the share q within a distance. What the true share
has beyond that is the *excess*: share = q + (1 − q) × excess/n. It is about the chance that an atom
has its partner so near, and it is smooth in the time, the distance and the place of a run.
"""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

import equinox as eqx
import numpy as np
import scipy
from jaxtyping import Float

from ...observables import close_pairs
from ...runs import Run
from ..data.rows import ALL_QUANTITIES
from ..sensitivities.from_simulations import WIDER
from ..sensitivities.jacobians import Sensitivity
from .regression import Regression, error_modes
from .smoothness import Smoothness

# With ω = 1. The times are among those of a survey's runs.
PAIR_TIMES = np.array([0, 0.25, 0.5, 1, 1.5, 2.25, 3.5, 5, 7.5, 12.5])
DISTANCES = 2.0 ** np.arange(-2.5, 6.1, 0.5)
SLACK = 1.02  # on the last time, for a trap whose mean frequency is 1 only to a per cent
PAIRS = 200_000  # in the draws of one state. Their noise is below that of its run
OF_THE_ANSATZ = 0.02  # the share of the excess that the runs themselves may miss
Excess = Float[np.ndarray, "... times distances"]


def excess_of(run: Run) -> Excess:
    """That of a run with ω = 1, which holds the `PAIR_TIMES`."""
    rows, draws = [], PAIRS // run.model.atoms[0] ** 2
    for index in np.searchsorted(run.times, PAIR_TIMES):
        state = run.states[index]
        shares = np.array([close_pairs(state, distance, draws=draws) for distance in DISTANCES])
        apart = _independent(np.asarray(state.widths[0]), DISTANCES[:, None])
        rows.append(run.model.atoms[0] * (shares - apart) / (1 - apart))
    return np.array(rows)


class PairSheet(eqx.Module):
    """A Gaussian process for each time and distance, and splines between those.

    Attributes:
        nodes: one for each run, as a `Regression` takes them.
    """

    nodes: np.ndarray
    excesses: Excess
    smoothness: Smoothness = eqx.field(static=True)
    regression: Regression
    modes: np.ndarray

    def __init__(self, nodes: np.ndarray, excesses: Excess, smoothness: Smoothness) -> None:
        self.nodes, self.excesses, self.smoothness = nodes, excesses, smoothness
        rows = excesses.reshape(len(nodes), -1)
        self.regression = Regression(nodes, np.ones(len(nodes)), rows, smoothness, 1)
        self.modes = error_modes(self.regression.pulls)

    def added_to(
        self,
        found: Sensitivity,
        distances: Mapping[str, float],
        point: np.ndarray,
        moves: np.ndarray,
        node_at: Callable[[np.ndarray], np.ndarray],
    ) -> Sensitivity:
        """The sensitivity with a row for each named distance. It is NaN where this holds none.

        Args:
            point: the model's, as scaling.py defines it; and `moves` its slope in each parameter.
        """
        lengths, pairs = np.array([*distances.values()]), found.model.atoms[0]

        def shares(values: np.ndarray, point: np.ndarray, shift: Any = 0.0) -> np.ndarray:
            excess = (self.regression(node_at(point))[0] + shift).reshape(self.excesses.shape[1:])
            frequency = np.exp(point[4])
            own = _splined(excess, frequency * found.times, frequency**0.5 * lengths)
            apart = _independent(values[1:3].T, lengths[:, None, None])
            return apart + (1 - apart) * own / pairs

        value, node = shares(found.values, point), node_at(point)
        slopes = []
        for slope, move in zip(np.moveaxis(found.slopes, -1, 0), moves, strict=True):
            step = 1e-5 / (np.abs(move).max() or 1)
            slopes.append((shares(found.values + step * slope, point + step * move) - value) / step)
        own, wider = self.regression(node)[0], node_at(point * np.array([1, 1, 1, WIDER, 1]))
        spread = np.hypot(self.regression.error(node, np.ones(1)), self.regression.scatter / 3)
        of_excess = *self.modes * spread, OF_THE_ANSATZ * own, self.regression(wider)[0] - own
        shifts = [shares(found.values + each, point) - value for each in found.shifts]
        shifts += [shares(found.values, point, each) - value for each in of_excess]
        jacobian = np.moveaxis(np.reshape(slopes, (-1, *value.shape)), 0, -1)
        old_shifts = np.pad(found.shifts, ((0, len(of_excess)), (0, 0), (0, 0)))
        return dataclasses.replace(
            found,
            values=_below(found.values, value),
            slopes=_below(found.slopes, jacobian),
            slope_errors=_below(found.slope_errors, np.nan * jacobian),
            shifts=np.array(list(map(_below, old_shifts, shifts))),
            others=tuple(distances),
        )


def refusal_of_pairs(times: np.ndarray, distances: list[float], frequency: float) -> str:
    """Why a `PairSheet` does not hold these; empty if it does."""
    if frequency * np.max(times) > PAIR_TIMES[-1] * SLACK:
        return f"the surface holds the close pairs only up to ωt = {PAIR_TIMES[-1]:g}"
    scaled = frequency**0.5 * np.array(distances)
    if scaled.min() < DISTANCES[0] or scaled.max() > DISTANCES[-1]:
        return (
            f"the surface holds the close pairs within {DISTANCES[0]:.2g} to {DISTANCES[-1]:g} only"
        )
    return ""


def _independent(widths: np.ndarray, distances: np.ndarray) -> np.ndarray:
    return (1 + 2 * (widths / distances) ** 2).prod(axis=-1) ** -0.5


def _splined(excess: Excess, times: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """A row for each distance."""
    at_distances = scipy.interpolate.CubicSpline(np.log(DISTANCES), excess.T)(np.log(distances))
    held = np.where(times <= PAIR_TIMES[-1] * SLACK, times, np.nan)
    return scipy.interpolate.CubicSpline(np.log1p(PAIR_TIMES), at_distances, 1)(np.log1p(held))


def _below(usual: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The rows after `ALL_QUANTITIES`, of which a surface holds only the first few."""
    missing = np.full((len(ALL_QUANTITIES) - len(usual), *usual.shape[1:]), np.nan)
    return np.concatenate([usual, missing, rows])

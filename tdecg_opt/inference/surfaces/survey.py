"""The runs behind a surface for any trap: many small ones, corrected by a few large ones."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Unpack

import numpy as np
import scipy

from ...model import Model
from ...runs import Run, job_for
from ...simulation import Options
from ..parameters import with_values
from ..sensitivities.from_simulations import Simulator, values_in
from .builder import USUAL_TIMES
from .interpolant import Sheet
from .regression import Smoothness, likeliest_smoothness, telling_places
from .scaled_sheet import FROM_PARTS, SIGMA, Parts, ScaledSheet, regression_nodes, stretched
from .scaling import model_at, point_of

TIMES = np.r_[USUAL_TIMES, 60, np.inf]
# With a little room, so that a trap whose mean frequency is 1 only to a per cent reaches them all.
WIDEST_SHAPE, LN_KF_A, EFFECTIVE_RANGE, SIGMAS = 4.04, (0.49, 2.01), (-0.405, -0.049), (0.07, 0.142)


class Level(NamedTuple):
    """Runs at the first so many `places` of a survey."""

    places: int
    basis: int
    sigma: float = SIGMA


class Sample(NamedTuple):
    """What a sheet takes from a run. The `values` are as from `values_in`."""

    model: Model
    basis: int
    times: np.ndarray
    values: np.ndarray
    tail_error: float


def sample_of(run: Run) -> Sample:
    error = float(run.accuracy.asymptotic_error / run.asymptotic_aspect_ratio)
    return Sample(run.model, run.settings.basis, np.asarray(run.times), values_in(run), error)


def samples_in(sheet: Sheet) -> list[Sample]:
    """The runs at the nodes of a polynomial sheet."""
    times, error = np.array(sheet.times), float(sheet.shifts[-1, 0, -1])
    basis = sheet.settings.summary()["basis"]
    return [
        Sample(with_values(sheet.model, sheet.names, node), basis, times, own, error)
        for node, own in zip(sheet.nodes, np.exp(sheet.logarithms), strict=True)
    ]


class Survey(NamedTuple):
    """Its places are nested, so more of them keep all the runs of fewer.

    Attributes:
        end: of each run, in 1/ω. The ballistic tail continues it.
        crossing: the ω_y/ω_x at which the highest filled level meets the next.
    """

    atoms: tuple[int, int]
    levels: tuple[Level, ...]
    end: float
    crossing: float = 1.0

    @property
    def region(self) -> np.ndarray:
        shapes = np.log([1, 2, 3, WIDEST_SHAPE])  # kF has its extremes where levels cross
        models = (model_at(self.atoms, np.array([shape, 0, 0]), SIGMA) for shape in shapes)
        ln_fermi = [np.log(float(model.fermi_momentum)) for model in models]
        ln_length = np.round([LN_KF_A[0] - max(ln_fermi), LN_KF_A[1] - min(ln_fermi)], 3)
        return np.column_stack([[-shapes[-1], shapes[-1]], ln_length, EFFECTIVE_RANGE, SIGMAS])

    @property
    def smoothness(self) -> Smoothness:
        """As expected before any run."""
        return Smoothness(crossing=float(np.log(self.crossing)))

    def tasks(self) -> list[tuple[Model, np.ndarray, None, dict[str, Any]]]:
        """For `Simulator.runs`."""
        half = self.region[:, :3] * np.array([[0, 1, 1], [1, 1, 1]])
        places = telling_places(half, self.smoothness, max(level.places for level in self.levels))
        return [
            (model_at(self.atoms, place, sigma), TIMES[self.end >= TIMES], None, {"basis": basis})
            for count, basis, sigma in self.levels
            for place in places[:count]
        ]

    def build(self, others: Sequence[Sample] = (), **options: Unpack[Options]) -> ScaledSheet:
        """From its own runs, and any `others` of these atoms that are long enough."""
        return self.sheet([*map(sample_of, Simulator(**options).runs(self.tasks())), *others])

    def sheet(self, runs: Sequence[Sample]) -> ScaledSheet:
        basis, points = job_for(Model(self.atoms)).settings.basis, [point_of(r.model) for r in runs]
        nodes = np.insert(np.array(points)[:, :4], 3, [run.basis for run in runs], axis=1)
        logarithms, errors = np.array(list(map(parts_of, runs))).swapaxes(0, 1)
        results = {-1: logarithms[:, 0], 1: logarithms[:, 2]}
        smoothness = likeliest_smoothness(regression_nodes(nodes, basis), results, self.smoothness)
        arrays = self.region, nodes, logarithms, np.sqrt(np.mean(errors**2, axis=0))
        return ScaledSheet(self.atoms, basis, tuple(TIMES.tolist()), *arrays, smoothness)


def parts_of(run: Sample) -> tuple[Parts, Parts]:
    """A run's parts at the `TIMES`, with ω = 1; and their errors, where they are continued."""
    frequency = float(run.model.trap.mean_frequency)
    times, (_, *sizes) = frequency * run.times, run.values[:, :-1]
    sizes = np.array(sizes) * frequency ** np.array([[0.5], [0.5], [-0.5], [-0.5]])
    late, is_tail = TIMES[1.01 * times[-1] < TIMES], times >= times[-1] / 3
    ratio = run.values[0, -1]

    momenta = np.log(sizes[2:, is_tail])  # they beat around their limit
    continued = np.vstack(
        [
            np.log(_ballistic(times[is_tail], sizes[:2, is_tail], ratio, late)),
            momenta.mean(axis=1)[:, None] * np.ones(len(late)),
        ]
    )
    logarithms = np.log(sizes) - np.array([[1], [1], [0], [0]]) * np.log1p(times**2) / 2
    spline = scipy.interpolate.CubicSpline(stretched(times), logarithms, axis=1)
    to_parts = np.linalg.inv(FROM_PARTS[1:])
    parts = to_parts @ np.hstack([spline(stretched(TIMES[: -len(late)])), continued])

    errors = np.zeros_like(parts)
    errors[::2, -len(late) :] = run.tail_error * (1 - times[-1] / late)
    errors[1::2, -len(late) :] = (to_parts[1::2, 2:] @ momenta).std(axis=1)[:, None]
    return parts, errors


def _ballistic(times: np.ndarray, widths: np.ndarray, ratio: float, late: np.ndarray) -> np.ndarray:
    """δr/√(1 + t²), from δr² = a t² + b t + c through the last widths, with a_x/a_y = ratio²."""
    squares, end = widths.T**2, times[-1]
    speeds = np.polyfit(times, squares, 2)[0].sum() * np.array([ratio**2, 1]) / (1 + ratio**2)
    rest = squares - np.outer(times**2, speeds)
    slopes = np.polyfit(times, rest, 1)[0]
    coefficients = np.array([rest[-1] - slopes * end, slopes, speeds])
    return np.sqrt(np.array([np.polyval(own, 1 / late) for own in coefficients.T]) / (1 + late**-2))

"""The runs behind a surface for any trap: many small ones, corrected by a few large ones."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Unpack

import numpy as np
import scipy

from ...model import Model
from ...runs import Method, Run, method_for
from ...simulation import Options
from ..data.rows import QUANTITIES
from ..parameters import with_values
from ..sensitivities.from_simulations import Simulator, values_in
from .builder import USUAL_TIMES
from .pair_sheet import PAIR_TIMES, PairSheet, excess_of
from .polynomial_sheet import PolynomialSheet
from .regression import likeliest_smoothness, telling_places
from .scaled_sheet import (
    FROM_PARTS,
    SIGMA,
    Parts,
    ScaledSheet,
    noise_of,
    regression_nodes,
    stretched,
)
from .scaling import model_at, point_of
from .smoothness import Smoothness

TIMES = np.r_[USUAL_TIMES, 60, np.inf]
# With a little room, so that a trap whose mean frequency is 1 only to a per cent reaches them all.
WIDEST_SHAPE, LN_KF_A, EFFECTIVE_RANGE, SIGMAS = 4.04, (0.49, 3.51), (-0.405, -0.049), (0.07, 0.142)
STRONG = 2.01  # the ln(kF a2D) below which results change fastest
EXPECTED = Smoothness(2.3, 0.9, 0.7, 0.9, 0, 0.2, 1.2, 0.02, 0.1, 0.03, 3, 1, anchor=0.4)
LEAST_NOISE = 0.002  # of Monte Carlo, which a few runs could not tell from their signal
NOISE = 2e-3  # the variance of a run over that of the signal, by which the places are chosen
Task = tuple[Model, np.ndarray, None, dict[str, Any]]  # for `Simulator.runs`


class Level(NamedTuple):
    """Runs by one method, at the first so many `places` of a survey."""

    places: int
    method: Method
    sigma: float = SIGMA


class Sample(NamedTuple):
    """What a sheet takes from a run.

    Attributes:
        settings: the `summary` of its method.
        values: as from `values_in`.
        errors: theirs, over the values, if it has error bars.
    """

    model: Model
    settings: Mapping[str, Any]
    times: np.ndarray
    values: np.ndarray
    tail_error: float
    errors: np.ndarray | None = None

    @property
    def node(self) -> list[float]:
        *place, sigma, _ = np.asarray(point_of(self.model)).tolist()
        return [*place, self.settings.get("basis", 0), sigma, self.settings.get("walkers", 0)]


def sample_of(run: Run) -> Sample:
    tail, values = (
        float(run.accuracy.asymptotic_error / run.asymptotic_aspect_ratio),
        values_in(run),
    )
    limits = np.append(run.error("asymptotic_aspect_ratio"), np.full(4, np.nan))
    errors = np.column_stack([[run.error(name) for name in QUANTITIES], limits]) / values
    known = errors if np.isfinite(errors[0]).all() else None
    return Sample(run.model, run.method.summary(), np.asarray(run.times), values, tail, known)


def samples_in(sheet: PolynomialSheet) -> list[Sample]:
    """The runs at the nodes of a polynomial sheet."""
    times, error = np.array(sheet.times), float(sheet.shifts[-1, 0, -1])
    settings = sheet.settings.summary()
    return [
        Sample(with_values(sheet.model, sheet.names, node), settings, times, own, error)
        for node, own in zip(sheet.nodes, np.exp(sheet.logarithms), strict=True)
    ]


class Survey(NamedTuple):
    """The plan of one sheet's runs. Its places are nested, so more keep the runs of fewer.

    Attributes:
        strong: the runs below the `STRONG` interaction, which are placed first.
        levels: those over the whole range.
        paired: those behind the close pairs. One that is among the `levels` too is run once.
        end: of each run, in 1/ω. The ballistic tail continues it.
        lowest: the ln(kF a2D) down to which its sheet answers. Its runs go on to that of `LN_KF_A`,
            but too many of those by Monte Carlo cannot be trusted.
    """

    atoms: tuple[int, int]
    strong: tuple[Level, ...]
    levels: tuple[Level, ...]
    paired: tuple[Level, ...] = ()
    end: float = 12.5
    lowest: float = LN_KF_A[0]

    def region(self, lowest: float, highest: float = LN_KF_A[1]) -> np.ndarray:
        shapes = np.log([1, 2, 3, 4, WIDEST_SHAPE])  # kF has its extremes where levels cross
        models = (model_at(self.atoms, np.array([shape, 0, 0]), SIGMA) for shape in shapes)
        ln_fermi = [np.log(float(model.fermi_momentum)) for model in models]
        ln_length = np.round([lowest - max(ln_fermi), highest - min(ln_fermi)], 3)
        return np.column_stack([[-shapes[-1], shapes[-1]], ln_length, EFFECTIVE_RANGE, SIGMAS])

    def tasks(self, for_pairs: bool = False) -> list[Task]:
        """The runs for the widths, or those for the close pairs."""
        strong, whole = (
            region[:, :3] * np.array([[0, 1, 1], [1, 1, 1]])
            for region in (self.region(LN_KF_A[0], STRONG), self.region(LN_KF_A[0]))
        )
        kinds = ((), self.paired) if for_pairs else (self.strong, self.levels)
        counts = [max([0, *(level.places for level in own)]) for own in kinds]
        first = telling_places(strong, Smoothness(pairs=self.atoms[0]), counts[0])
        later = telling_places(whole, self._expected, counts[1], NOISE, first)
        times = TIMES[(PAIR_TIMES[-1] if for_pairs else self.end) >= TIMES]
        return [
            (model_at(self.atoms, place, level.sigma), times, None, {"method": level.method})
            for levels, places in zip(kinds, (first, later), strict=True)
            for level in levels
            for place in places[: level.places]
        ]

    def build(self, others: Sequence[Sample] = (), **options: Unpack[Options]) -> ScaledSheet:
        """The sheet, from its own runs that can be trusted and any long enough `others`."""

        def trusted(tasks: list[Task]) -> list[Run]:
            return [run for run in Simulator(**options).runs(tasks) if not run.accuracy.doubt]

        runs = trusted(self.tasks())
        is_shared = self.paired == self.levels and not self.strong
        paired = runs if is_shared else trusted(self.tasks(for_pairs=True))
        return self.sheet([*map(sample_of, runs), *others], self.pair_sheet(paired))

    def pair_sheet(self, runs: Sequence[Run]) -> PairSheet | None:
        if not runs:
            return None
        nodes = regression_nodes(np.array([sample_of(run).node for run in runs]), 0)
        excesses, noise = np.array(list(map(excess_of, runs))), np.ones(len(runs))
        coarse = excesses[:, ::2, ::2].reshape(len(runs), -1)
        expected = self._expected._replace(least_noise=LEAST_NOISE)
        smoothness = likeliest_smoothness(nodes, lambda _: (noise, {1: coarse}), expected)
        return PairSheet(nodes, excesses, smoothness)

    def sheet(self, runs: Sequence[Sample], pairs: PairSheet | None = None) -> ScaledSheet:
        """It stands for the default basis, if any run has one; else for Monte Carlo."""
        nodes, usual = np.array([run.node for run in runs]), Model(self.atoms)
        basis = method_for(usual).settled(usual).summary()["basis"] if nodes[:, 3].any() else 0
        logarithms, errors = np.array(list(map(parts_of, runs))).swapaxes(0, 1)
        own = regression_nodes(nodes, basis)

        def evidence(smoothness: Smoothness) -> tuple[np.ndarray, dict[int, np.ndarray]]:
            beyond = (logarithms - smoothness.ideal(own, TIMES))[..., ::2]
            return noise_of(nodes, basis, smoothness), {-1: beyond[:, 0], 1: beyond[:, 2]}

        expected = self._expected._replace(least_noise=0.0 if basis else LEAST_NOISE)
        smoothness = likeliest_smoothness(own, evidence, expected)
        judged = [
            _error_parts(run) / coupling
            for run, coupling in zip(runs, smoothness.coupling(own), strict=True)
            if run.errors is not None and not basis
        ]
        arrays = self.region(self.lowest), nodes, logarithms, np.sqrt(np.mean(errors**2, axis=0))
        ansatz = np.mean(judged, axis=0) if judged else None
        return ScaledSheet(
            self.atoms, basis, tuple(TIMES.tolist()), *arrays, smoothness, ansatz, pairs
        )

    @property
    def _expected(self) -> Smoothness:
        return EXPECTED._replace(pairs=self.atoms[0])


def _error_parts(run: Sample) -> Parts:
    """A run's own error bars, which rise to that of the long-time ratio."""
    assert run.errors is not None
    ratio, *widths = np.where(np.isnan(run.errors), run.errors[:, -2:-1], run.errors)
    rows = ratio, np.hypot(*widths[2:]), np.mean(widths[:2], axis=0), np.mean(widths[2:], axis=0)
    known = np.append(stretched(run.times * float(run.model.trap.mean_frequency)), 1)
    return np.array([np.interp(stretched(TIMES), known, row) for row in rows])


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

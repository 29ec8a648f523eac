"""Pictures of fits and bands."""

import itertools
from collections.abc import Iterator
from typing import Any

import matplotlib
import numpy as np
from jaxtyping import ArrayLike
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator
from matplotlib.typing import ColorType

from ..errors import InputError
from ..inference import Envelope, Fit, parameter_label
from ..inference.data.imaged import DETECTED, PAIRS, TILT, Imaged
from ..inference.data.rows import ENERGIES, EXCITATION, TABLE_QUANTITIES, Case, case_label
from ..inference.fitting.report import in_its_unit
from ..model.amounts import shown
from .canvas import (
    COLOURS,
    LENGTH,
    MARKERS,
    MOMENTUM,
    axes,
    mark_long_time,
    place_of_long_time,
    scale_of,
    style_of,
)

MOST_POINTS = 200  # of one atom number; more are drawn as weighted means
PLAIN_TICKS: dict[str, Any] = {"major_formatter": "{x:g}", "minor_formatter": ""}
BINS, MOST_LABELS = 50, 12
SHARED = "with the shared error"


def fit(result: Fit, ax: Axes | None = None, quantity: str | None = None) -> Axes:
    """The measurements and the fitted curves with their 1σ bands. The long-time limit is at ∞.

    For that limit alone, or for energies, the axis is the atom number. If rows at one time differ
    in one condition, it is that. For close pairs it is their distance. The `quantity` is by default
    that of the first measurement. If rows share errors, a paler bar shows each row's own and shared
    error together.
    """
    ax, quantity = axes(ax), str(quantity or result.measurements[0].quantity)
    points, (factor, label) = result.measurements, scale_of(quantity, result.model.lab)
    columns = points.values, points.errors, points.shared_errors
    far = _draw_points(ax, result, quantity, factor * np.column_stack(columns))
    if quantity == PAIRS:
        _draw_pair_curves(ax, result)
    elif name := _scanned(result, quantity):
        _draw_scan(ax, result, quantity, name, factor)
    elif quantity in TABLE_QUANTITIES and quantity != EXCITATION and not _is_cut(result):
        _draw_curves(ax, result, quantity, far, factor)
    else:
        _draw_fitted(ax, result, quantity)
    fitted = [f"{parameter_label(n, tex=True)} = {in_its_unit(result, n)}" for n in result.names]
    lines = (", ".join(fitted[k : k + 2]) for k in range(0, len(fitted), 2))
    ax.set_title("\n".join(lines), fontsize="medium")
    ax.set(ylabel=label)
    return ax


def residuals(result: Fit, ax: Axes | None = None, quantity: str | None = None) -> Axes:
    """(fitted − measured)/error for each measurement."""
    ax, pulls = axes(ax), result.residuals[: len(result.measurements)]
    ax.axhline(0, color="0.5", linewidth=1)
    quantity = str(quantity or result.measurements[0].quantity)
    _draw_points(ax, result, quantity, np.column_stack([pulls, np.ones_like(pulls), 0 * pulls]))
    ax.margins(y=0.3)  # room for the legend
    ax.set(ylabel="(fitted − measured) / error")
    return ax


def band(x: ArrayLike, envelope: Envelope, ax: Axes | None = None, **style: Any) -> Axes:
    """A line inside its band. The `style` is the line's, such as `color` and `label`."""
    ax, x = axes(ax), np.asarray(x)
    (line,) = ax.plot(x, envelope.value, **style)
    ax.fill_between(x, envelope.low, envelope.high, color=line.get_color(), alpha=0.3, linewidth=0)
    return ax


def _draw_curves(ax: Axes, result: Fit, quantity: str, far: float | None, factor: float) -> None:
    for case in result.sensitivities:
        times, value, error = result.band(case[:2], quantity, dict(case[2:]))
        whole, colour = factor * np.array(_envelope(value, error)), _colour(result, case)
        kept = np.unique(np.linspace(0, len(times) - 2, 2000).astype(int))
        band(_tick(result) * times[kept], Envelope(*whole[:, kept]), ax, color=colour)
        if far is not None:
            band(far * np.array([0.97, 1.03]), Envelope(*whole[:, [-1, -1]]), ax, color=colour)


def _draw_fitted(ax: Axes, result: Fit, quantity: str) -> None:
    """Straight lines between the measured times, at which alone it is known."""
    times, fitted = result.measurements.times, np.array([result.fitted, result.fitted_errors])
    for case, rows in _series(result, quantity).items():
        rows = rows[np.argsort(times[rows])]
        style = {"color": _colour(result, case), "marker": "_"}
        band(_tick(result) * times[rows], _envelope(*fitted[:, rows]), ax, **style)


def _draw_pair_curves(ax: Axes, result: Fit) -> None:
    fitted = np.array([result.fitted, result.fitted_errors])
    for rows, distances, _, colour in _clouds(result):
        band(distances, _envelope(*fitted[:, rows]), ax, color=colour)
    ax.set(yscale="log")
    ax.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), **PLAIN_TICKS)


def _clouds(result: Fit) -> Iterator[tuple[np.ndarray, np.ndarray, str, str]]:
    """For the close pairs of each case and time: their rows and distances, a label and a colour."""
    points: Any = result.measurements
    (length, _), (tick, unit) = (shown(role, result.model.lab) for role in (_role(result), "time"))
    colours = itertools.cycle(COLOURS)
    for case, rows in _series(result, PAIRS).items():
        for time in np.unique(points.times[rows]):
            own = rows[points.times[rows] == time]
            label = f"{case_label(case)}, {'t' if unit else 'ωt'} = {tick * time:.4g} {unit}"
            yield own, length * np.array([points[k].distance for k in own]), label, next(colours)


def _role(result: Fit) -> str:
    return next(row.role for row in result.measurements if isinstance(row, Imaged))


def _is_cut(result: Fit) -> bool:
    return any(isinstance(row, Imaged) and row.is_cut for row in result.measurements)


def _envelope(value: np.ndarray, error: np.ndarray) -> Envelope:
    return Envelope(value, value - error, value + error)


def _tick(result: Fit) -> float:
    return shown("time", result.model.lab)[0]


def _draw_scan(ax: Axes, result: Fit, quantity: str, name: str, factor: float) -> None:
    """The fit at the one time of each case, against the atoms or a condition."""
    series, points = _series(result, quantity), result.measurements
    fitted = factor * np.array([result.fitted, result.fitted_errors])
    for atoms, cases in _lines(list(series), name).items():
        style = (
            {"color": COLOURS[style_of(atoms)]}
            if atoms
            else {"color": COLOURS[0], "label": "fit, with its 1σ band"}
        )
        levels: dict[Any, dict[float, int]] = {}  # a line for each, with a row at each place
        for case in cases:
            for row in series[case]:
                levels.setdefault(points[row].level, {}).setdefault(_place(case, name), row)
        for rows in levels.values():
            style |= {"marker": "_", "markersize": 12} if len(rows) == 1 else {}
            band(np.array(list(rows)), _envelope(*fitted[:, list(rows.values())]), ax, **style)
            style = {"color": style["color"]}
    ax.legend(frameon=False)


def _scanned(result: Fit, quantity: str) -> str | None:
    """What to draw along the axis in place of the time: "atoms", or a condition."""
    if quantity in (DETECTED, TILT):
        return None
    series, names = _series(result, quantity), result.measurements.conditions
    times = {
        time for rows in series.values() for time in np.unique(result.measurements.times[rows])
    }
    if len(times) == 1 and len(names) == 1 and all(case[2:] for case in series):
        return names[0]
    is_long = len(series) > 1 and times == {np.inf}
    return "atoms" if not names and (quantity in ENERGIES or is_long) else None


def _lines(cases: list[Case], name: str) -> dict[Any, list[Case]]:
    """The cases that are joined: those of each atom number, or all of them."""
    lines: dict[Any, list[Case]] = {}
    for case in sorted(cases, key=lambda case: _place(case, name)):
        lines.setdefault(None if name == "atoms" else case[:2], []).append(case)
    return lines


def _place(case: Case, name: str) -> float:
    return sum(case[:2]) if name == "atoms" else dict(case[2:])[name]


def _colour(result: Fit, case: Case) -> ColorType:
    """The colour of the atom number; or if rows carry conditions, of each set of those."""
    sets = result.measurements.condition_sets
    if len(sets) == 1:
        return COLOURS[style_of(case[:2])]
    return matplotlib.colormaps["viridis"](0.9 * sets[case[2:]] / (len(sets) - 1))


def _series(result: Fit, quantity: str) -> dict[Case, np.ndarray]:
    return {key[0]: rows for key, rows in result.measurements.series.items() if quantity in key}


def _draw_points(ax: Axes, result: Fit, quantity: str, values: np.ndarray) -> float | None:
    """Returns where the long-time limit is drawn, if it was measured."""
    series, times = _series(result, quantity), _tick(result) * result.measurements.times
    if not series:
        raise InputError(f"the fit has no measurements of {quantity}")
    if quantity == PAIRS:
        for rows, distances, label, colour in _clouds(result):
            _draw_marks(ax, np.array([distances, *values[rows].T]), "o", colour, label)
        name, own = (
            ("distance", LENGTH) if _role(result) == "width_x" else ("total momentum", MOMENTUM)
        )
        ax.set(xscale="log", xlabel=f"{name} ({shown(_role(result), result.model.lab)[1] or own})")
        ax.xaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), **PLAIN_TICKS)
        ax.legend(frameon=False, fontsize="small")
        return None
    if name := _scanned(result, quantity):
        _draw_scanned_points(ax, series, quantity, name, values)
        return None
    every = np.concatenate([own.times for own in result.sensitivities.values()])
    far = place_of_long_time(_tick(result) * every)
    for case, rows in series.items():
        label = case_label(case) + (" atoms" if not case[2:] else "")
        label += f", means of {len(rows):,} rows" if len(rows) > MOST_POINTS else ""
        points = _thinned(np.minimum(times[rows], far), *values[rows].T)
        _draw_marks(ax, points, MARKERS[style_of(case[:2])], _colour(result, case), label)
    if len(series) <= MOST_LABELS:
        ax.legend(frameon=False)
    is_long = any(np.isinf(times[rows]).any() for rows in series.values())
    return mark_long_time(ax, far if is_long else None, result.model.lab)


def _draw_scanned_points(
    ax: Axes, series: dict[Case, np.ndarray], quantity: str, name: str, values: np.ndarray
) -> None:
    means = ", means" if max(map(len, series.values())) > MOST_POINTS else ""
    for atoms, cases in _lines(list(series), name).items():
        places = [(np.full(len(series[c]), _place(c, name)), *values[series[c]].T) for c in cases]
        points = np.hstack([_thinned(*each) for each in places])
        if atoms:
            style = (
                MARKERS[style_of(atoms)],
                COLOURS[style_of(atoms)],
                f"{case_label(atoms)} atoms{means}",
            )
        else:
            style = "o", "k", "table" + (", t → ∞" if quantity == "aspect_ratio" else "") + means
        _draw_marks(ax, points, *style)
    if name == "atoms":
        ax.set(xlabel=name, xticks=list(map(sum, series)))
    else:
        ax.set(xlabel=parameter_label(name, tex=True))


def _draw_marks(ax: Axes, points: np.ndarray, marker: str, colour: ColorType, label: str) -> None:
    x, y, own, shared = points
    ax.errorbar(x, y, own, fmt=marker, color=colour, mfc="white", ms=4, label=label)
    if shared.any():
        is_named = SHARED in ax.get_legend_handles_labels()[1]
        style = {"color": colour, "alpha": 0.3, "elinewidth": 4, "zorder": 1}
        ax.errorbar(x, y, np.hypot(own, shared), fmt="none", label=SHARED * (not is_named), **style)


def _thinned(x: np.ndarray, y: np.ndarray, errors: np.ndarray, shared: np.ndarray) -> np.ndarray:
    """The four as they are; or if they are too many to see, their weighted means in bins of x."""
    if len(x) <= MOST_POINTS:
        return np.array([x, y, errors, shared])
    bins = np.unique(np.digitize(x, np.linspace(x.min(), x.max(), BINS)), return_inverse=True)[1]
    total, *sums = (np.bincount(bins, each / errors**2) for each in (1, x, y, shared))
    x, y, shared = sums / total
    return np.array([x, y, total**-0.5, shared])

"""Pictures of fits and bands."""

from typing import Any

import numpy as np
from jaxtyping import ArrayLike
from matplotlib.axes import Axes

from ..errors import InputError
from ..inference import Envelope, Fit, parameter_label
from .canvas import COLOURS, LABELS, MARKERS, axes, mark_long_time, place_of_long_time, style_of

MOST_POINTS = 200  # of one atom number; more are drawn as weighted means
BINS = 50


def fit(result: Fit, ax: Axes | None = None, quantity: str | None = None) -> Axes:
    """The measurements and the fitted curves with their 1σ bands. The long-time limit is at ∞.

    For that limit alone, or for energies, the axis is the atom number. The `quantity` is by default
    that of the first measurement.
    """
    ax, quantity = axes(ax), quantity or result.measurements[0].quantity
    points = result.measurements
    far = _draw_points(ax, result, quantity, np.column_stack([points.values, points.errors]))
    if _is_by_atoms(result, quantity):
        _draw_long_time_band(ax, result, quantity)
    else:
        _draw_curves(ax, result, quantity, far)
    fitted = (f"{parameter_label(name, tex=True)} = {p}" for name, p in result.parameters.items())
    ax.set_title(", ".join(fitted), fontsize="medium")
    ax.set(ylabel=LABELS[quantity])
    return ax


def residuals(result: Fit, ax: Axes | None = None, quantity: str | None = None) -> Axes:
    """(measured − fitted)/error for each measurement."""
    ax, pulls = axes(ax), -result.residuals[: len(result.measurements)]
    ax.axhline(0, color="0.5", linewidth=1)
    quantity = quantity or result.measurements[0].quantity
    _draw_points(ax, result, quantity, np.column_stack([pulls, np.ones_like(pulls)]))
    ax.margins(y=0.3)  # room for the legend
    ax.set(ylabel="(measured − fitted) / error")
    return ax


def band(x: ArrayLike, envelope: Envelope, ax: Axes | None = None, **style: Any) -> Axes:
    """A line inside its band. The `style` is the line's, such as `color` and `label`."""
    ax, x = axes(ax), np.asarray(x)
    (line,) = ax.plot(x, envelope.value, **style)
    ax.fill_between(x, envelope.low, envelope.high, color=line.get_color(), alpha=0.3, linewidth=0)
    return ax


def _draw_curves(ax: Axes, result: Fit, quantity: str, far: float | None) -> None:
    for atoms in result.sensitivities:
        times, value, error = result.band(atoms, quantity)
        whole = np.array([value, value - error, value + error])
        shown = np.unique(np.linspace(0, len(times) - 2, 2000).astype(int))
        band(times[shown], Envelope(*whole[:, shown]), ax, color=COLOURS[style_of(atoms)])
        if far is not None:
            span = far * np.array([0.97, 1.03])
            band(span, Envelope(*whole[:, [-1, -1]]), ax, color=COLOURS[style_of(atoms)])


def _draw_long_time_band(ax: Axes, result: Fit, quantity: str) -> None:
    numbers = sorted(_series(result, quantity), key=sum)
    ends = [np.array(result.band(atoms, quantity))[:, -1] for atoms in numbers]
    _, value, error = np.array(ends).T
    envelope = Envelope(value, value - error, value + error)
    band(np.sum(numbers, axis=1), envelope, ax, color=COLOURS[0], label="fit, with its 1σ band")
    ax.legend(frameon=False)


def _is_by_atoms(result: Fit, quantity: str) -> bool:
    series = _series(result, quantity).values()
    is_long = all(np.isinf(result.measurements.times[rows]).all() for rows in series)
    return quantity == "interaction_energy" or (len(series) > 1 and is_long)


def _series(result: Fit, quantity: str) -> dict[tuple[int, int], np.ndarray]:
    return {key[0]: rows for key, rows in result.measurements.series.items() if quantity in key}


def _draw_points(ax: Axes, result: Fit, quantity: str, values: np.ndarray) -> float | None:
    """Returns where the long-time limit is drawn, if it was measured."""
    series, times = _series(result, quantity), result.measurements.times
    if not series:
        raise InputError(f"the fit has no measurements of {quantity}")
    if _is_by_atoms(result, quantity):
        each = [_thinned(np.full(len(r), sum(atoms)), *values[r].T) for atoms, r in series.items()]
        is_thinned = max(map(len, series.values())) > MOST_POINTS
        label = "table" + ", t → ∞" * (quantity == "aspect_ratio") + ", means" * is_thinned
        ax.errorbar(*np.hstack(each), fmt="ok", mfc="white", ms=4, label=label)
        ax.set(xlabel="atoms", xticks=list(map(sum, series)))
        return None
    far = place_of_long_time(np.concatenate([s.times for s in result.sensitivities.values()]))
    for atoms, rows in series.items():
        ax.errorbar(
            *_thinned(np.minimum(times[rows], far), *values[rows].T),
            fmt=MARKERS[style_of(atoms)],
            color=COLOURS[style_of(atoms)],
            markerfacecolor="white",
            markersize=4,
            label="{}+{} atoms".format(*atoms)
            + f", means of {len(rows):,} rows" * (len(rows) > MOST_POINTS),
        )
    ax.legend(frameon=False)
    return mark_long_time(
        ax, far if any(np.isinf(times[r]).any() for r in series.values()) else None
    )


def _thinned(x: np.ndarray, y: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """The three as they are; or if they are too many to see, their weighted means in bins of x."""
    if len(x) <= MOST_POINTS:
        return np.array([x, y, errors])
    bins = np.unique(np.digitize(x, np.linspace(x.min(), x.max(), BINS)), return_inverse=True)[1]
    total, *sums = (np.bincount(bins, each / errors**2) for each in (1, x, y))
    return np.array([*(sums / total), total**-0.5])

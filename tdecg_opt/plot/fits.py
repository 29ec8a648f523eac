"""Pictures of fits."""

import numpy as np
from matplotlib.axes import Axes

from ..inference import Fit
from .canvas import COLOURS, MARKERS, RATIO, TIME, axes


def fit(result: Fit, ax: Axes | None = None) -> Axes:
    """The measurements and the fitted curves with their 1σ bands. The long-time limit is at ∞."""
    ax, places = axes(ax), _places(result)
    for atoms in result.curves:
        times, ratio, error = result.band(atoms)
        colour, low, high = COLOURS[atoms[0] - 1], ratio - error, ratio + error
        ax.plot(times[:-1], ratio[:-1], color=colour)
        ax.fill_between(times[:-1], low[:-1], high[:-1], color=colour, alpha=0.3, linewidth=0)
        if np.inf in places:
            span = places[np.inf] * np.array([0.97, 1.03])
            ax.plot(span, [ratio[-1]] * 2, color=colour)
            ax.fill_between(span, low[-1], high[-1], color=colour, alpha=0.3, linewidth=0)
    values = [(point.aspect_ratio, point.error) for point in result.measurements]
    _draw_points(ax, result, np.array(values))
    fitted = (f"{name} = {p}" for name, p in result.parameters.items())
    ax.set_title(", ".join(fitted), fontsize="medium")
    ax.set(ylabel=RATIO)
    return ax


def residuals(result: Fit, ax: Axes | None = None) -> Axes:
    """(measured − fitted)/error for each measurement."""
    ax, pulls = axes(ax), -result.residuals[: len(result.measurements)]
    ax.axhline(0, color="0.5", linewidth=1)
    _draw_points(ax, result, np.column_stack([pulls, np.ones_like(pulls)]))
    ax.margins(y=0.3)  # room for the legend
    ax.set(ylabel="(measured − fitted) / error")
    return ax


def _places(result: Fit) -> dict[float, float]:
    """Where each measured time is drawn."""
    end = max(curve.times[-2] for curve in result.curves.values())
    return {point.time: min(point.time, 1.15 * end) for point in result.measurements}


def _draw_points(ax: Axes, result: Fit, values: np.ndarray) -> None:
    places = _places(result)
    for atoms in result.curves:
        rows = [k for k, point in enumerate(result.measurements) if point.atoms == atoms]
        ax.errorbar(
            [places[result.measurements[k].time] for k in rows],
            *values[rows].T,
            fmt=MARKERS[atoms[0] - 1],
            color=COLOURS[atoms[0] - 1],
            markerfacecolor="white",
            markersize=4,
            label="{}+{} atoms".format(*atoms),
        )
    if np.inf in places:
        ticks = [tick for tick in ax.get_xticks() if 0 <= tick < 0.93 * places[np.inf]]
        ax.set_xticks([*ticks, places[np.inf]], [*(f"{tick:g}" for tick in ticks), "∞"])
    ax.set(xlabel=TIME)
    ax.legend(frameon=False)

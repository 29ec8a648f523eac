"""Pictures of fits and bands."""

from typing import Any

import numpy as np
from jaxtyping import ArrayLike
from matplotlib.axes import Axes

from ..errors import InputError
from ..inference import Envelope, Fit
from .canvas import COLOURS, LABELS, MARKERS, axes, mark_long_time, place_of_long_time


def fit(result: Fit, ax: Axes | None = None, quantity: str | None = None) -> Axes:
    """The measurements and the fitted curves with their 1σ bands. The long-time limit is at ∞.

    If nothing else was measured, the axis is the atom number instead. The `quantity` is by default
    that of the first measurement.
    """
    ax, quantity = axes(ax), quantity or result.measurements[0].quantity
    values = [(point.value, point.error) for point in result.measurements]
    far = _draw_points(ax, result, quantity, np.array(values))
    if _is_by_atoms(result, quantity):
        _draw_long_time_band(ax, result)
    else:
        _draw_curves(ax, result, quantity, far)
    fitted = (f"{name} = {p}" for name, p in result.parameters.items())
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
        band(times[:-1], Envelope(*whole[:, :-1]), ax, color=COLOURS[atoms[0] - 1])
        if far is not None:
            span = far * np.array([0.97, 1.03])
            band(span, Envelope(*whole[:, [-1, -1]]), ax, color=COLOURS[atoms[0] - 1])


def _draw_long_time_band(ax: Axes, result: Fit) -> None:
    numbers = sorted(result.sensitivities)
    _, value, error = np.array([np.array(result.band(atoms))[:, -1] for atoms in numbers]).T
    envelope = Envelope(value, value - error, value + error)
    band(np.sum(numbers, axis=1), envelope, ax, color=COLOURS[0], label="fit, with its 1σ band")
    ax.legend(frameon=False)


def _is_by_atoms(result: Fit, quantity: str) -> bool:
    points = [point for point in result.measurements if point.quantity == quantity]
    return all(np.isinf(p.time) for p in points) and len({p.atoms for p in points}) > 1


def _draw_points(ax: Axes, result: Fit, quantity: str, values: np.ndarray) -> float | None:
    """Returns where the long-time limit is drawn, if it was measured."""
    rows = [k for k, point in enumerate(result.measurements) if point.quantity == quantity]
    if not rows:
        raise InputError(f"the fit has no measurements of {quantity}")
    if _is_by_atoms(result, quantity):
        numbers = [sum(result.measurements[k].atoms) for k in rows]
        ax.errorbar(numbers, *values[rows].T, fmt="ok", mfc="white", ms=4, label="table, t → ∞")
        ax.set(xlabel="atoms", xticks=sorted(set(numbers)))
        return None
    times = np.array([point.time for point in result.measurements])
    far = place_of_long_time(np.concatenate([s.times for s in result.sensitivities.values()]))
    for atoms in result.sensitivities:
        if own := [k for k in rows if result.measurements[k].atoms == atoms]:
            ax.errorbar(
                np.minimum(times[own], far),
                *values[own].T,
                fmt=MARKERS[atoms[0] - 1],
                color=COLOURS[atoms[0] - 1],
                markerfacecolor="white",
                markersize=4,
                label="{}+{} atoms".format(*atoms),
            )
    ax.legend(frameon=False)
    return mark_long_time(ax, far if np.isinf(times[rows]).any() else None)

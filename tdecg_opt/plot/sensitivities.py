"""Pictures of sensitivities."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..inference import Sensitivity, parameter_label
from ..model.amounts import shown
from .canvas import (
    COLOURS,
    LINES,
    MARKERS,
    SYMBOLS,
    axes,
    mark_long_time,
    place_of_long_time,
    style_of,
)

OneOrMore = Sensitivity | Sequence[Sensitivity]


def sensitivity(found: OneOrMore, ax: Axes | None = None, quantity: str = "aspect_ratio") -> Axes:
    """The slope in each parameter over time, with its error."""
    unit = shown(quantity, _listed(found)[0].model.lab)[1]
    ax = _draw(found, ax, lambda one: one.in_lab_units(quantity), with_units=True)
    label = rf"$\partial ({SYMBOLS[quantity]}) \,/\, \partial$ parameter"
    ax.set(ylabel=label + (f" ({unit})" if unit else ""))
    return ax


def elasticity(found: OneOrMore, ax: Axes | None = None, quantity: str = "aspect_ratio") -> Axes:
    """The per cents of change for each per cent of each parameter, over time."""
    ax = _draw(found, ax, lambda one: (one.elasticity(quantity), 0 * one.elasticity(quantity)))
    ax.set(ylabel=rf"$\partial \ln ({SYMBOLS[quantity]}) \,/\, \partial \ln$ parameter")
    return ax


def _listed(found: OneOrMore) -> Sequence[Sensitivity]:
    return [found] if isinstance(found, Sensitivity) else found


def _draw(
    found: OneOrMore,
    ax: Axes | None,
    columns: Callable[[Sensitivity], Any],
    with_units: bool = False,
) -> Axes:
    ax, each = axes(ax), _listed(found)
    tick = shown("time", lab := each[0].model.lab)[0]
    times = tick * np.concatenate([one.times for one in each])
    far = place_of_long_time(times)
    ax.axhline(0, color="0.5", linewidth=1)
    for one in each:
        colour, is_finite = COLOURS[style_of(one.model.atoms)], np.isfinite(one.times)
        values, errors = columns(one)
        for k, name in enumerate(one.names):
            style = {"color": colour, "marker": MARKERS[k % len(MARKERS)], "markersize": 3}
            label, line = (
                f"{one.model.label}, {parameter_label(name, tex=True)}",
                LINES[k % len(LINES)],
            )
            if with_units and (unit := shown(name, lab)[1]):
                label += f" ({unit})"
            ax.plot(tick * one.times[is_finite], values[is_finite, k], line, label=label, **style)
            ax.errorbar(
                np.minimum(tick * one.times, far), values[:, k], errors[:, k], ls="", **style
            )
    mark_long_time(ax, far if np.isinf(times).any() else None, lab)
    ax.legend(frameon=False, fontsize="small", ncols=min(2, len(each[0].names)))
    return ax

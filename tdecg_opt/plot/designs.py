"""Pictures of designed protocols."""

from typing import Any

import jax
import numpy as np
from matplotlib.axes import Axes

from ..errors import InputError
from ..inference import Design, parameter_label
from ..model import Through
from .canvas import COLOURS, LINES, axes, scale_of


def ramp(found: Design, ax: Axes | None = None) -> Axes:
    """Each channel that the design varied, over time: at the start, and at the best point."""
    ax, channels = axes(ax), _channels(found)
    tick, clock = scale_of("time", found.start.lab)
    for k, (label, model) in enumerate({"start": found.start, "designed": found.model}.items()):
        assert model.protocol is not None
        times = np.linspace(0, model.protocol.duration or 1.0, 500)
        values = jax.vmap(model.channels)(times)
        for line, name in zip(LINES * len(channels), channels, strict=False):
            ax.plot(
                tick * times,
                values[name],
                line,
                color=COLOURS[k],
                label=_label(label, name, channels),
            )
    ax.set(xlabel=clock, ylabel=", ".join(map(_symbol, channels)))
    ax.legend(frameon=False)
    return ax


def gradient(found: Design, ax: Axes | None = None) -> Axes:
    """The objective's slope in the value at each knot, per unit of time, at the same points."""
    ax, channels, protocol = axes(ax), _channels(found), found.start.protocol
    assert protocol is not None and found.gradients is not None
    tick, clock = scale_of("time", found.start.lab)
    ax.axhline(0, color="0.5", linewidth=1)
    for line, name in zip(LINES * len(channels), channels, strict=False):
        begin, knots = 0.0, {}
        for place, stage in enumerate(protocol.channels[name]):
            if isinstance(stage, Through):
                edges = np.array([0, *stage.times, stage.times[-1]])
                for k, (time, span) in enumerate(
                    zip(stage.times, (edges[2:] - edges[:-2]) / 2, strict=True)
                ):
                    knots[f"{name}[{place}].values[{k}]"] = begin + time, span
            begin += float(stage.length() or 0)
        if varied := [knot for knot in knots if knot in found.names]:
            times, spans = np.array([knots[knot] for knot in varied]).T
            slopes = found.gradients[:, list(map(found.names.index, varied))] / (tick * spans)
            for k, (label, trial) in enumerate({"start": 0, "designed": found.best_trial}.items()):
                style: dict[str, Any] = {
                    "color": COLOURS[k],
                    "marker": ".",
                    "label": _label(label, name, channels),
                }
                ax.plot(tick * times, slopes[trial], ls=line, **style)
    if len(ax.lines) == 1:
        raise InputError("the design varies no knots of a Through, so its gradient has no time")
    ax.set(xlabel=clock, ylabel=f"δ objective / δ {', '.join(map(_symbol, channels))}, per time")
    ax.legend(frameon=False)
    return ax


def _channels(found: Design) -> list[str]:
    named = () if found.start.protocol is None else found.start.protocol.channels
    if channels := [name for name in named if any(n.startswith(f"{name}[") for n in found.names)]:
        return channels
    raise InputError("the design varies nothing of a protocol")


def _symbol(name: str) -> str:
    return {"trap": "trap factor"}.get(name) or parameter_label(name, tex=True)


def _label(trial: str, name: str, channels: list[str]) -> str:
    return trial if len(channels) == 1 else f"{trial}, {_symbol(name)}"

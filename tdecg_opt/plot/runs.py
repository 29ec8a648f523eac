"""Pictures of expansions."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.typing import ColorType

from ..errors import InputError
from ..model import AXES
from ..model.amounts import shown
from ..runs import GroundState, Run, quantities_of
from ..simulation import Ladder, rung_values
from .canvas import COLOURS, LINES, MARKERS, RATIO, axes, scale_of, style_of


def aspect_ratio(run: Run, ax: Axes | None = None) -> Axes:
    """The ratio over time, with its error and its limit; grey where the run cannot be trusted."""
    ax, colour = axes(ax), COLOURS[style_of(run.model.atoms)]
    tick, clock = scale_of("time", run.model.lab)
    ax.plot(
        tick * run.times, run.aspect_ratio, ".-", color=colour, label=f"{run.model.label} atoms"
    )
    _draw_error(ax, run, "aspect_ratio", colour)
    if np.isfinite(limit := float(run.asymptotic_aspect_ratio)):
        error = float(run.error("asymptotic_aspect_ratio"))
        label = f"long-time limit, {limit:.3f}" + (f" ± {error:.2g}" if np.isfinite(error) else "")
        ax.axhline(limit, color=colour, linestyle="--", label=label)
    if run.accuracy.doubt:
        start, end = float(run.accuracy.trusted_until), float(run.times[-1])
        ax.axvspan(tick * start, tick * end, color="0.9", label="not trusted")
    ax.set(xlabel=clock, ylabel=RATIO)
    ax.legend(frameon=False)
    return ax


def widths(run: Run, ax: Axes | None = None) -> Axes:
    """δr in each direction over time, with its error."""
    ax, (tick, clock) = axes(ax), scale_of("time", run.model.lab)
    factor, unit = shown("width_x", run.model.lab)
    for axis, line, colour in zip(
        AXES[: run.model.trap.directions], LINES, (0, 4, 2), strict=False
    ):
        values, label = getattr(run, f"width_{axis}"), rf"$\delta r_{axis}$"
        ax.plot(tick * run.times, factor * values, f".{line}", color=COLOURS[colour], label=label)
        _draw_error(ax, run, f"width_{axis}", COLOURS[colour])
    ax.set(xlabel=clock, ylabel="width in " + (unit or r"$\sqrt{\hbar / M \omega}$"))
    ax.legend(frameon=False)
    return ax


def ladder(result: Ladder, ax: Axes | None = None) -> Axes:
    """How far each run's aspect ratio, or in 1D its width, lies from the reference's."""
    ax, reference = axes(ax), result.reference
    name = quantities_of(reference.model)[0]
    percent = 100 / result.value(name)
    error = percent * result.error(name)
    tick, clock = scale_of("time", reference.model.lab)
    ax.fill_between(tick * reference.times, -error, error, color="0.9", label="error bar")
    for rung, colour in zip(result.variants, COLOURS, strict=False):
        for index, run in enumerate(result.variants[rung]):
            change = percent * (getattr(run, name) - result.value(name))
            label, marker = f"{rung} {rung_values(run)[rung]:g}", MARKERS[index % len(MARKERS)]
            ax.plot(
                tick * run.times, change, marker=marker, markersize=4, color=colour, label=label
            )
    settings = ", ".join(f"{rung} {value:g}" for rung, value in rung_values(reference).items())
    ax.set(xlabel=clock, ylabel=f"change of the {name.replace('_', ' ')} in %")
    ax.set_title(f"{reference.model.label} atoms, against {settings}", fontsize="medium")
    ax.legend(frameon=False, fontsize="small", ncols=2)
    return ax


def convergence(ground: GroundState, ax: Axes | None = None, **style: Any) -> Axes:
    """The energy against 1/(basis size), for imaginary time or the SVM."""
    if not hasattr(ground.convergence, "sizes"):
        raise InputError("plot.convergence shows a growing basis, which only Gaussians have")
    ax, history = axes(ax), ground.convergence
    own = {"color": COLOURS[style_of(ground.model.atoms)], "marker": "o", "markersize": 3}
    factor, label = scale_of("relative_energy", ground.model.lab)
    ax.plot(1 / history.sizes, factor * history.energies, **own | style)
    ax.set(xlabel="$1 / N_b$", ylabel=label, xlim=(0, None))
    return ax


def _draw_error(ax: Axes, run: Run, name: str, colour: ColorType) -> None:
    tick, factor = (shown(role, run.model.lab)[0] for role in ("time", name))
    value, error = factor * getattr(run, name), factor * run.error(name)
    ax.fill_between(
        tick * run.times, value - error, value + error, color=colour, alpha=0.25, linewidth=0
    )

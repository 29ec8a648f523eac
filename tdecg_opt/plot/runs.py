"""Pictures of expansions."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..simulation import RUNGS, GroundState, Ladder, Run, rung_values
from .canvas import COLOURS, MARKERS, RATIO, TIME, axes


def aspect_ratio(run: Run, ax: Axes | None = None) -> Axes:
    """The ratio over time, with its long-time limit; grey where the run cannot be trusted."""
    ax, colour = axes(ax), COLOURS[run.model.atoms[0] - 1]
    ax.plot(run.times, run.aspect_ratio, ".-", color=colour, label=f"{run.model.label} atoms")
    if np.isfinite(limit := float(run.asymptotic_aspect_ratio)):
        ax.axhline(limit, color=colour, linestyle="--", label=f"long-time limit, {limit:.3f}")
    if run.accuracy.doubt:
        start, end = float(run.accuracy.trusted_until), float(run.times[-1])
        ax.axvspan(start, end, color="0.9", label="not trusted")
    ax.set(xlabel=TIME, ylabel=RATIO)
    ax.legend(frameon=False)
    return ax


def widths(run: Run, ax: Axes | None = None) -> Axes:
    """δr_x and δr_y over time."""
    ax = axes(ax)
    ax.plot(run.times, run.width_x, ".-", color=COLOURS[0], label=r"$\delta r_x$")
    ax.plot(run.times, run.width_y, ".--", color=COLOURS[4], label=r"$\delta r_y$")
    ax.set(xlabel=TIME, ylabel=r"width in $\sqrt{\hbar / M \omega}$")
    ax.legend(frameon=False)
    return ax


def ladder(result: Ladder, ax: Axes | None = None) -> Axes:
    """How far each run's aspect ratio lies from the reference's, inside the error bar."""
    ax, reference = axes(ax), result.reference
    percent = 100 / result.value("aspect_ratio")
    error = percent * result.error("aspect_ratio")
    ax.fill_between(reference.times, -error, error, color="0.9", label="error bar")
    for rung, colour in zip(RUNGS, COLOURS, strict=False):
        for index, run in enumerate(result.variants[rung]):
            change = percent * (run.aspect_ratio - reference.aspect_ratio)
            label, marker = f"{rung} {rung_values(run)[rung]:g}", MARKERS[index % len(MARKERS)]
            ax.plot(run.times, change, marker=marker, markersize=4, color=colour, label=label)
    settings = ", ".join(f"{rung} {value:g}" for rung, value in rung_values(reference).items())
    ax.set(xlabel=TIME, ylabel="change of the aspect ratio in %")
    ax.set_title(f"{reference.model.label} atoms, against {settings}", fontsize="medium")
    ax.legend(frameon=False, fontsize="small", ncols=2)
    return ax


def convergence(ground: GroundState, ax: Axes | None = None, **style: Any) -> Axes:
    """The energy against 1/(basis size), for imaginary time or the SVM."""
    ax, history = axes(ax), ground.convergence
    own = {"color": COLOURS[ground.model.atoms[0] - 1], "marker": "o", "markersize": 3}
    ax.plot(1 / history.sizes, history.energies, **own | style)
    ax.set(xlabel="$1 / N_b$", ylabel=r"relative energy ($\hbar\omega$)", xlim=(0, None))
    return ax

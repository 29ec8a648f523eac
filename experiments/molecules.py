"""Letter: the molecules' aspect ratio, and their size at ωt = 30."""

import numpy as np
from matplotlib.figure import Figure

from .support import panels, style
from .support.stored import Results


def draw(results: Results) -> Figure:
    figure, run, times = style.figure(style.COLUMN, 4.0), results.run(3), results.sizes.shot_times
    ratios, distances = figure.subplots(2, 1)
    ratios.plot(run.times, run.aspect_ratio, color=style.BLUE, label="all atoms, analytic")
    sampled = np.array([results.shots(3, time)["molecule_ratio"] for time in times])
    ratios.errorbar(
        times, *sampled.T, fmt="o", color=style.RED, mfc="none", label="molecules, sampled"
    )
    ratios.set(xlabel=style.TIME, ylabel=style.RATIO)
    panels.pair_distances(results, 3, distances, (style.BLUE, style.ORANGE))
    for ax in (ratios, distances):
        ax.legend()
    style.letter([ratios, distances])
    return figure

"""Companion: sampled pair distances at ωt = 30, against each system's own dimer."""

from matplotlib.figure import Figure

from .support import panels, style
from .support.sizes import ATOMS
from .support.stored import Results


def draw(results: Results) -> Figure:
    figure = style.figure(style.COLUMN, 2.7)
    ax = figure.subplots()
    for n in ATOMS:
        panels.pair_distances(results, n, ax, (style.BY_ATOMS[n], style.BY_ATOMS[n]))
    ax.legend(ncols=2, loc="lower left", columnspacing=1)
    return figure

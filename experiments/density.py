"""Companion: the density of 3+3 atoms with a single shot, before and after the release."""

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .support import panels, style
from .support.stored import Results


def draw(results: Results) -> Figure:
    figure = style.figure(style.COLUMN, 2.3)
    both = figure.subplots(1, 2)
    for ax, time in zip(both, (0, 5), strict=True):
        panels.density_with_shot(results, ax, time)
        label = r"density ($a_\mathrm{ho}^{-2}$)"
        figure.colorbar(
            ax.collections[0], ax=ax, location="bottom", label=label, ticks=MaxNLocator(2)
        )
    style.letter(both)
    return figure

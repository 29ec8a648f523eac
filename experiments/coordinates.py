"""Companion: the H-tree of relative coordinates for 3+3 atoms, drawn from the package's own."""

import numpy as np
from matplotlib.figure import Figure

import tdecg_opt as td

from .support import style
from .support.stored import Results

PLACES = np.array([(4, 4), (-4, 4), (1.8, -2.5), (4, 1), (-4, 1), (-1.8, -2.5)])  # spin up first
LABEL_SHIFTS = [(1.3, 0), (-1.3, 0), (0, -0.6), (0, 0.5), (1.3, 0)]


def draw(results: Results) -> Figure:
    figure = style.figure(style.COLUMN, 2.5)
    ax = figure.subplots()
    for points, colour, arrow in zip(
        np.split(PLACES, 2), (style.RED, style.BLUE), "↑↓", strict=True
    ):
        ax.scatter(*points.T, s=330, facecolors="w", edgecolors=colour, linewidths=1.5)
        for x, y in points:
            ax.text(x, y, arrow, color=colour, fontsize=13, ha="center", va="center")
    for m, row in enumerate(td.relative_coordinates((3, 3))):
        # A coordinate runs from the centre of its negative entries to that of its positive ones.
        tail, tip = (PLACES[side].mean(axis=0) for side in (row < 0, row > 0))
        gap = 10 if np.count_nonzero(row) == 2 else 0
        line = {"arrowstyle": "-|>", "color": "k", "shrinkA": gap, "shrinkB": gap}
        ax.annotate("", tip, tail, arrowprops=line)
        x, y = (tail + tip) / 2 + LABEL_SHIFTS[m]
        ax.text(x, y, f"$(x_{m + 1}, y_{m + 1})$", ha="center", va="center", fontsize=9)
    ax.set(xlim=(-6.6, 6.6), ylim=(-3.8, 5), aspect="equal")
    ax.set_axis_off()
    return figure

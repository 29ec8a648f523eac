"""Companion: C_R along p_x at p_y = 0, in the isotropic trap."""

import numpy as np
from matplotlib.figure import Figure

import tdecg_opt as td

from .support import style
from .support.sizes import ATOMS, SNAPSHOTS
from .support.stored import Results

LINES = [(style.BLUE, ":"), (style.GREEN, "-."), (style.ORANGE, "--"), ("k", "-")]


def draw(results: Results) -> Figure:
    figure, axis = style.figure(style.PAGE, 2.4), np.linspace(-6, 6, 4 * results.sizes.grid - 3)
    panels = figure.subplots(1, 3)
    for n, ax in zip(ATOMS, panels, strict=True):
        ax.axhline(0, color="0.8", lw=0.5)
        for time, (colour, line) in zip(SNAPSHOTS, LINES, strict=True):
            cut = td.relative_correlator(results.state(n, time, isotropic=True), axis, [0])[:, 0]
            ax.plot(axis, cut, line, color=colour, lw=0.9, label=rf"$\omega t = {time}$")
        ax.set(xlabel=f"$p_R^x$ ({style.MOMENTUM})", title=f"{n}+{n}", xlim=(-6, 6))
    panels[0].set(ylabel=r"$C_R(p_R^x, 0)$ ($a_\mathrm{ho}^2 / \hbar^2$)")
    panels[0].legend(loc="upper left")
    style.letter(panels)
    return figure

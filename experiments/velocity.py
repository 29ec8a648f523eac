"""Companion: the velocity field of 3+3 atoms at ωt = 5, with cuts and their linear fits."""

import numpy as np
from matplotlib.figure import Figure

import tdecg_opt as td

from .support import style
from .support.derived import THRESHOLD, flow_of
from .support.stored import Results


def draw(results: Results) -> Figure:
    figure = style.figure(style.COLUMN, 5.4)
    both = figure.subplots(2, 1)
    for ax, isotropic in zip(both, (True, False), strict=True):
        flow = flow_of(results.state(3, 5, isotropic), results.sizes.grid)
        td.plot.flow(flow, ax, THRESHOLD)
        ax.set(xlim=(-10, 17), ylim=(-10, 17), title="isotropic" if isotropic else "anisotropic")
        small, middle = style.inset(ax, (0.66, 0.69, 0.32, 0.29)), len(flow.x) // 2
        cuts = np.s_[:, middle], np.s_[middle, :]
        for k, (slope, colour) in enumerate(
            zip(flow.slopes(THRESHOLD), (style.BLUE, style.RED), strict=True)
        ):
            is_dense = flow.density[cuts[k]] > THRESHOLD * flow.density.max()
            x, speeds = flow.x[is_dense], flow.velocity[cuts[k]][is_dense, k]
            small.plot(x[::6], speeds[::6], "os"[k], color=colour, ms=1.5)
            small.plot(x, slope * x, "--", color=colour, lw=0.7)
            text = rf"$b_{'xy'[k]} = {slope:.3f}\,\omega$"
            ax.text(0.04, 0.93 - 0.07 * k, text, color=colour, transform=ax.transAxes)
        style.label_inset(small, f"$x$, $y$ ({style.LENGTH})", rf"$v$ ({style.LENGTH}$\omega$)")
    style.letter(both)
    return figure

"""Companion: the Lagrangian equations against McLachlan's, under fixed Euler steps."""

import numpy as np
from matplotlib.figure import Figure

from .support import style
from .support.stored import EQUATIONS, Results


def draw(results: Results) -> Figure:
    figure = style.figure(style.COLUMN, 4.0)
    drift, ratio = figure.subplots(2, 1, sharex=True)
    small = style.inset(ratio, (0.55, 0.5, 0.42, 0.45))
    for name, line, colour in zip(EQUATIONS, ("-", "--"), (style.BLUE, style.RED), strict=True):
        found = results.euler(name)
        times, change = found["times"], np.abs(found["energy"] / found["energy"][0] - 1)
        drift.plot(times[1:], change[1:], line, color=colour, label=name)
        ratio.plot(times, found["aspect_ratio"], line, color=colour)
        small.semilogy(times, found["mismatch"], line, color=colour, lw=0.7)
        if times[-1] < results.sizes.euler_end:
            for ax, last in ((drift, change[-1]), (ratio, found["aspect_ratio"][-1])):
                ax.plot(times[-1], last, "x", color=colour, ms=6, label="its steps fail")
    drift.set(yscale="log", ylabel="$|E(t) - E(0)| / E(0)$", xlim=(0, results.sizes.euler_end))
    ratio.set(xlabel=style.TIME, ylabel=style.RATIO)
    style.label_inset(small, r"$\omega t$", rf"$\delta_\mathrm{{FS}}$ ({style.ENERGY})")
    drift.legend()
    style.letter([drift, ratio])
    return figure

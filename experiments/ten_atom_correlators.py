"""Not in the paper: its figure of C_R during the expansion, for 5+5 atoms."""

from matplotlib.figure import Figure

import tdecg_opt as td

from .support import style
from .support.many_atoms import PLANE
from .support.stored import CORRELATOR_TIMES, Results


def draw(results: Results) -> Figure:
    figure = style.figure(style.PAGE, 5.6)
    panels = figure.subplots(2, 2).ravel()
    for ax, time in zip(panels, CORRELATOR_TIMES, strict=True):
        found = results.walked_correlator(time)
        values = td.Map.of(found["values"], found["error"])
        td.plot.correlator(PLANE, PLANE, values, ax, colorbar="$C_R$")
        ax.set(title=rf"$\omega t$ = {time:g}", xlabel="$p_x - p'_x$", ylabel="$p_y - p'_y$")
    style.letter(list(panels))
    return figure

"""Not in the paper: ln(kF a2D) fitted to the table of --measurements, and the band that follows."""

import numpy as np
from matplotlib.figure import Figure

import tdecg_opt as td

from .support import panels, style
from .support.sizes import ATOMS
from .support.stored import Results


def long_time_ratios(model: td.Model) -> list:
    return [td.paper_surface()(model.with_atoms((n, n)), [np.inf])[0] for n in ATOMS]


def draw(results: Results) -> Figure:
    figure = style.figure(style.PAGE, 2.6)
    by_atoms, over_time = figure.subplots(1, 2)
    panels.ratio_by_atoms(results, by_atoms)
    if results.measurements:
        fit = td.fit(results.measurements, surface=td.paper_surface())
        print(fit)
        label = rf"fit, $\ln k_F a_\mathrm{{2D}}$ = {fit.parameters['ln_kf_a']}"
        band = td.band(long_time_ratios, fit)
        td.plot.band(np.array([2, 4, 6]), band, by_atoms, color=style.BLUE, label=label)
        td.plot.fit(fit, over_time).set_title("")
    else:
        over_time.text(0.5, 0.5, "Nothing to fit: give --measurements FILE", ha="center")
        over_time.set_axis_off()
    by_atoms.legend(loc="lower right")
    style.letter([by_atoms, over_time])
    return figure

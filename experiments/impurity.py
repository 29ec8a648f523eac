"""Not in the paper: measured energies of an impurity in 1D (Wenz et al., 2013), with g fitted."""

import numpy as np
from matplotlib.figure import Figure

import tdecg_opt as td

from .support import style
from .support.calculations import IMPURITY
from .support.stored import Results


def draw(results: Results) -> Figure:
    figure = style.figure(style.PAGE, 2.9)
    energies, residuals = figure.subplots(1, 2, width_ratios=(3, 2))
    residuals.axhline(0, color=style.GREY, lw=0.7)
    for series, colour in zip(IMPURITY, (style.BLUE, style.ORANGE, style.GREEN), strict=True):
        fit, calibrated = results.impurity(series), IMPURITY[series]
        others, value, error = fit["others"], fit["fitted"], fit["band"]
        label = (
            "$g$ = {:.3f} ± {:.3f}".format(*fit["g"])
            + " (calibrated: {:.3f} ± {:.3f}), ".format(*calibrated)
            + rf"$\chi^2$ = {fit['chi2']:.1f}/{fit['dof']}"
        )
        print(f"{series}: {label}".replace("$", "").replace("\\chi^2", "χ²"))
        band = td.Envelope(value, value - error, value + error)
        td.plot.band(others, band, energies, color=colour, label=label)
        marks = {"fmt": "o", "color": colour, "mfc": "white", "capsize": 1.5}
        energies.errorbar(others, fit["measured"], fit["error"], **marks)
        pulls = (value - fit["measured"]) / fit["error"]
        residuals.errorbar(others, pulls, np.ones(len(pulls)), **marks | {"fmt": "o:"})
    energies.set(ylabel=f"interaction energy ({style.ENERGY})", ylim=(0, 2.6))
    residuals.set(ylabel="(fitted − measured) / measured error")
    for ax in (energies, residuals):
        ax.set(xlabel="atoms of the other spin", xticks=range(1, 6))
    energies.legend(loc="upper left", reverse=True)
    style.letter([energies, residuals])
    return figure

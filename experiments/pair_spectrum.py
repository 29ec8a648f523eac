"""Companion: the leading eigenvalues of the two-body density matrix of 3+3 atoms."""

import numpy as np
from matplotlib.figure import Figure

from .support import style
from .support.stored import PAIR_TIMES, Results

COLOURS = (style.BLUE, style.GREEN, style.ORANGE, style.PINK)


def draw(results: Results) -> Figure:
    figure = style.figure(style.COLUMN, 4.0)
    ranks, history = figure.subplots(2, 1)
    spectra = [results.pair_spectrum(t, results.sizes.pair_functions[0]) for t in PAIR_TIMES]
    values = np.array([spectrum["eigenvalues"] for spectrum in spectra])
    for time, row, marker, colour in zip(PAIR_TIMES, values, "os^D", COLOURS, strict=True):
        ranks.plot(range(1, 11), row, marker + "-", color=colour, label=rf"$\omega t = {time}$")
    ranks.set(xlabel="rank $k$", ylabel=r"$\lambda_k / \mathrm{Tr}\,\rho^{(2)}$", ylim=(0, None))
    history.plot(PAIR_TIMES, values[:, 0], "o-", color=style.BLUE, label="the largest")
    history.plot(PAIR_TIMES, values.sum(axis=1), "s-", color=style.RED, label="the ten largest")
    captured = [spectrum["captured_trace"] for spectrum in spectra]
    history.plot(PAIR_TIMES, captured, ":", color=style.GREY, label="all that the basis holds")
    history.set(xlabel=style.TIME, ylabel="share of the exact trace", ylim=(0, 1.25))
    history.set_yticks(np.linspace(0, 1, 6))
    ranks.legend(ncols=2)
    history.legend(ncols=2, loc="upper right", columnspacing=1)
    style.letter([ranks, history])
    return figure

"""Companion: the double Gaussian, and how its two strengths set a2D and r_e."""

import jax
import numpy as np
from matplotlib.figure import Figure

import tdecg_opt as td

from .support import style
from .support.stored import Results

U0, U1 = 104.0, 25.8
RANGE = r"$r_e$ ($a_\mathrm{ho}^2$)"


def scattering(u0: np.ndarray | float, u1: np.ndarray | float) -> tuple:
    """ln a2D and r_e."""
    each = jax.vmap(lambda u0, u1: td.scattering_parameters(td.DoubleGaussian(u0, u1)))
    return each(*np.broadcast_arrays(np.atleast_1d(u0), u1))


def draw(results: Results) -> Figure:
    figure = style.figure(style.PAGE, 2.2)
    shape, single, double = figure.subplots(1, 3)
    distances = np.linspace(0, 0.7, 200)
    for u1, line, colour in ((0, "--", style.BLUE), (U1, "-", style.RED)):
        values = td.DoubleGaussian(U0, u1)(distances)
        shape.plot(distances, values, line, color=colour, label=rf"$U_1 = {u1}\,\hbar\omega$")
    shape.set(xlabel=f"$r$ ({style.LENGTH})", ylabel=f"$V(r)$ ({style.ENERGY})")
    shape.legend(loc="lower right", title=rf"$U_0 = {U0:g}\,\hbar\omega$", title_fontsize=7)

    wells = np.linspace(10, 200, 60)
    single.plot(wells, scattering(wells, 0.0)[1], color=style.BLUE)
    single.set(xlabel=f"$U_0$ ({style.ENERGY})", ylabel=RANGE, ylim=(0, None), title="$U_1 = 0$")

    barriers, other = np.linspace(0, 27, 60), double.twinx()
    curves, used = scattering(U0, barriers), scattering(U0, U1)
    double.axhline(0, color="0.8", lw=0.5)
    for k, ax, line, marker, colour, label in (
        (1, double, "-", "o", style.RED, RANGE),
        (0, other, "--", "s", style.BLUE, r"$\ln(a_\mathrm{2D} / a_\mathrm{ho})$"),
    ):
        ax.plot(barriers, curves[k], line, U1, used[k], marker, color=colour, ms=4.5)
        ax.set_ylabel(label, color=colour)
    double.set(xlabel=f"$U_1$ ({style.ENERGY})", title=rf"$U_0 = {U0:g}\,\hbar\omega$")
    style.letter([shape, single, double])
    return figure

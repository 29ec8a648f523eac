"""Companion: the modulus of the normalised OTOC. The bars reach to another basis size."""

from matplotlib.figure import Figure

from .support import style
from .support.derived import modulus
from .support.sizes import ATOMS
from .support.stored import Results

CONVERGED = 0.01  # the longest bar of a curve that can be trusted


def draw(results: Results) -> Figure:
    figure = style.figure(style.COLUMN, 2.4)
    ax = figure.subplots()
    ax.axhline(1, color=style.GREY, ls=":")
    for n in ATOMS:
        times, marks = results.sizes.otoc_times[n], "os^"[n - 1] + "-"
        values, errors = modulus(results, n)
        label = f"{n}+{n}" + ", not converged" * bool(errors.max() > CONVERGED)
        ax.errorbar(times, values, errors, fmt=marks, c=style.BY_ATOMS[n], label=label)
    ax.set(xlabel=style.TIME, ylabel=r"$|F_\mathrm{norm}(t)|$")
    ax.legend(loc="center right")
    return figure

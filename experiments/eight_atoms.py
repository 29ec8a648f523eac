"""Not in the paper: the ratio up to ten atoms, and how far 4+4 has converged."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .support import panels, style
from .support.sizes import ATOMS
from .support.stored import Results


def ratios(results: Results) -> np.ndarray:
    """A row for each atom number: the long-time ratio in the largest basis, and its error.

    The error is the spread of up to three of the largest bases. For 4+4, whose flights are all
    short, that of the tail is added in quadrature.
    """
    eight = [results.eight_atoms(basis) for basis in results.sizes.eight_atoms]
    two, four, eights = (
        [run.asymptotic_aspect_ratio for run in runs]
        for runs in (results.ladder(1), results.ladder(2), eight)
    )
    six = [results.flight(basis)["asymptotic_aspect_ratio"] for basis in results.sizes.rungs]
    rows = np.array([(each[-1], np.ptp(np.array(each[-3:]))) for each in (two, four, six, eights)])
    rows[-1, 1] = np.hypot(rows[-1, 1], eight[-1].accuracy.asymptotic_error)
    return rows


def by_atoms(results: Results, late: Axes, early: Axes) -> None:
    """The ratio in the long-time limit, and at the last time that 5+5 reached."""
    sizes, numbers = results.sizes, np.arange(2, 11, 2)
    for ax, time in ((late, np.inf), (early, sizes.ten_atoms_end)):
        free = [panels.free_ratio(number // 2, time) for number in numbers]
        ax.plot(numbers, free, "--", color=style.GREY, label="no interaction")
        when = r"$t \to \infty$" if np.isinf(time) else rf"$\omega t = {time:g}$"
        ax.set(xlabel="atoms $N$", ylabel=f"{style.RATIO} at {when}", xticks=numbers)
    late.errorbar(
        numbers[:-1], *ratios(results).T, fmt="o-", color=style.BLUE, capsize=2, label="TDECG"
    )
    runs = [*map(results.run, ATOMS), results.eight_atoms(sizes.eight_atoms[-1])]
    values = [np.interp(sizes.ten_atoms_end, run.times, run.aspect_ratio) for run in runs]
    early.plot(numbers[:-1], values, "o-", color=style.BLUE, label="TDECG")
    for basis in sizes.ten_atoms:
        label = f"$N_b = {basis}$: far from converged"
        ratio = results.ten_atoms(basis).aspect_ratio[-1]
        early.plot(numbers[-1], ratio, "o", color=style.RED, mfc="none", label=label)


def draw(results: Results) -> Figure:
    figure, bases = style.figure(style.PAGE, 4.4), results.sizes.eight_atoms
    (late, early), (over_time, energy) = figure.subplots(2, 2)
    by_atoms(results, late, early)

    for basis, marks in zip(bases[::-1], ("o-", "s--", "^:"), strict=False):
        run, label = results.eight_atoms(basis), f"$N_b = {basis}$"
        flown = run.times >= run.times[-1] / 4
        over_time.plot(run.times[flown], run.aspect_ratio[flown], marks, mfc="none", label=label)
    over_time.set(xlabel=style.TIME, ylabel=style.RATIO, title="4+4")

    history = results.eight_atoms(bases[-1]).ground.convergence
    energy.plot(1 / history.sizes, history.energies, "o", color=style.PINK)
    energy.errorbar(0, *history.limit, fmt="s", color="k", capsize=2, label="limit")
    energy.set(xlabel="$1/N_b$", ylabel=rf"$E_\mathrm{{rel}}$ ({style.ENERGY})", title="4+4")
    for ax in (late, early, over_time):
        ax.legend()
    energy.legend(loc="lower right")
    style.letter([late, early, over_time, energy])
    return figure

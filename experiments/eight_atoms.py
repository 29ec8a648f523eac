"""Not in the paper: the long-time ratio up to eight atoms, and the energy of 4+4."""

import numpy as np
from matplotlib.figure import Figure

from .support import panels, style
from .support.sizes import ATOMS
from .support.stored import Results


def ratios(results: Results) -> np.ndarray:
    """A row for each atom number: the long-time ratio in the largest basis, and its error.

    Up to 3+3 the error is the spread of the three largest bases. The basis of 4+4 is too small for
    that. To the error of its tail is added the furthest that 3+3 lies off in its own small bases.
    """
    two, four, six = ([run.asymptotic_aspect_ratio for run in results.ladder(n)] for n in ATOMS)
    largest = [results.flight(basis)["asymptotic_aspect_ratio"] for basis in results.sizes.rungs]
    rows = [(ladder[-1], np.ptp(np.array(ladder[-3:]))) for ladder in (two, four, largest)]
    eight = results.eight_atoms(results.sizes.eight_atoms[-1])
    error = eight.accuracy.asymptotic_error + np.abs(np.array(six) - largest[-1]).max()
    return np.array([*rows, (eight.asymptotic_aspect_ratio, error)])


def draw(results: Results) -> Figure:
    figure = style.figure(style.PAGE, 2.5)
    by_atoms, over_time, energy = figure.subplots(1, 3)
    numbers, free = [2, 4, 6, 8], [panels.free_ratio(n) for n in (*ATOMS, 4)]
    by_atoms.plot(numbers, free, "--", color=style.GREY, label="no interaction")
    by_atoms.errorbar(
        numbers, *ratios(results).T, fmt="o-", color=style.BLUE, capsize=2, label="TDECG"
    )
    by_atoms.set(xlabel="atoms $N$", ylabel=f"long-time {style.RATIO}", xticks=numbers)
    for basis, marks in zip(results.sizes.eight_atoms[::-1], ("o-", "s--", "^:"), strict=False):
        run = results.eight_atoms(basis)
        over_time.plot(
            run.times, run.aspect_ratio, marks, mfc="none", label=f"4+4, $N_b = {basis}$"
        )
    over_time.set(xlabel=style.TIME, ylabel=style.RATIO)
    history = results.eight_atoms(results.sizes.eight_atoms[-1]).ground.convergence
    shown = slice(len(history.sizes) // 4, None)
    energy.plot(1 / history.sizes[shown], history.energies[shown], "o", color=style.PINK)
    energy.locator_params("x", nbins=3)
    energy.set_title("4+4")
    energy.set(xlabel="$1/N_b$", ylabel=rf"$E_\mathrm{{rel}}$ ({style.ENERGY})", xlim=(0, None))
    for ax in (by_atoms, over_time):
        ax.legend()
    style.letter([by_atoms, over_time, energy])
    return figure

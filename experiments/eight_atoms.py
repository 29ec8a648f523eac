"""Not in the paper: the aspect ratio at ωt = 5 up to eight atoms, and the energy of 4+4."""

import numpy as np
from matplotlib.figure import Figure

import tdecg_opt as td

from .support import panels, style
from .support.sizes import ATOMS
from .support.stored import Results


def ratio_at(run: td.Run, time: float) -> float:
    return float(np.interp(time, run.times, run.aspect_ratio))


def ratios(results: Results) -> np.ndarray:
    """A row for each atom number: the ratio in the largest basis, and its error.

    Up to 3+3 the error is the spread of the three largest bases. The bases of 4+4 are too small for
    that. To the gap between them is added the furthest that 3+3 lies off in its own small bases.
    """
    time, rows = results.sizes.eight_atoms_end, []
    for n in ATOMS:
        ladder = np.array([ratio_at(run, time) for run in results.ladder(n)])
        rows.append((ladder[-1], np.ptp(ladder[-3:])))
    six = np.array([ratio_at(run, time) for run in results.ladder(3)])
    eight = [ratio_at(results.eight_atoms(basis), time) for basis in results.sizes.eight_atoms]
    return np.array([*rows, (eight[-1], np.ptp(eight) + np.abs(six - six[-1]).max())])


def draw(results: Results) -> Figure:
    figure, time = style.figure(style.PAGE, 2.5), results.sizes.eight_atoms_end
    by_atoms, over_time, energy = figure.subplots(1, 3)
    numbers, free = [2, 4, 6, 8], [panels.free_ratio(n, time) for n in (*ATOMS, 4)]
    by_atoms.plot(numbers, free, "--", color=style.GREY, label="no interaction")
    by_atoms.errorbar(
        numbers, *ratios(results).T, fmt="o-", color=style.BLUE, capsize=2, label="TDECG"
    )
    by_atoms.set(
        xlabel="atoms $N$", ylabel=rf"{style.RATIO} at $\omega t = {time:g}$", xticks=numbers
    )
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

"""Not in the paper: how far the Gaussians have converged for 4+4."""

from matplotlib.figure import Figure

from .support import style
from .support.stored import Results


def draw(results: Results) -> Figure:
    figure, bases = style.figure(style.PAGE, 2.4), results.sizes.eight_atoms
    over_time, energy = figure.subplots(1, 2)
    for basis, marks in zip(bases[::-1], ("o-", "s--", "^:"), strict=False):
        run, label = results.eight_atoms(basis), f"$N_b = {basis}$"
        flown = run.times >= run.times[-1] / 4
        over_time.plot(run.times[flown], run.aspect_ratio[flown], marks, mfc="none", label=label)
    over_time.set(xlabel=style.TIME, ylabel=style.RATIO, title="4+4")

    history = results.eight_atoms(bases[-1]).ground.convergence
    energy.plot(1 / history.sizes, history.energies, "o", color=style.PINK)
    energy.errorbar(0, *history.limit, fmt="s", color="k", capsize=2, label="limit")
    energy.set(xlabel="$1/N_b$", ylabel=rf"$E_\mathrm{{rel}}$ ({style.ENERGY})", title="4+4")
    over_time.legend()
    energy.legend(loc="lower right")
    style.letter([over_time, energy])
    return figure

"""Not in the paper: the long-time ratio of two to twelve atoms, by both methods."""

import numpy as np
from matplotlib.figure import Figure

from .support import panels, style
from .support.sizes import ATOMS
from .support.stored import Results

APART = 0.12  # of the two methods' points, in atoms


def gaussian_ratios(results: Results) -> np.ndarray:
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


def draw(results: Results) -> Figure:
    figure, pairs = style.figure(style.PAGE, 2.9), np.array(results.sizes.walked)
    by_atoms, over_time = figure.subplots(1, 2)
    runs, name = list(map(results.walked, pairs.tolist())), "asymptotic_aspect_ratio"
    free = list(map(panels.free_ratio, pairs))
    by_atoms.plot(2 * pairs, free, "x--", color=style.GREY, linewidth=0.7, label="no interaction")
    numbers, own = np.arange(2, 9, 2) - APART, {"fmt": "s", "color": style.ORANGE, "capsize": 2}
    by_atoms.errorbar(numbers, *gaussian_ratios(results).T, label="Gaussians", **own)
    walked = np.array([(getattr(run, name), run.error(name)) for run in runs]).T
    own |= {"fmt": "o", "color": style.BLUE}
    by_atoms.errorbar(2 * pairs + APART, *walked, label="Monte Carlo", **own)
    by_atoms.set(xlabel="atoms $N$", ylabel=rf"{style.RATIO} as $t \to \infty$", xticks=2 * pairs)
    by_atoms.legend()

    gaussians = [results.ladder(n)[-1] for n in ATOMS]
    gaussians.append(results.eight_atoms(results.sizes.eight_atoms[-1]))
    colours = style.SKY, style.RED, style.GREEN, style.PINK
    for run, other, colour in zip(runs, gaussians, colours, strict=False):
        gap = 100 * (run.aspect_ratio / panels.ratio_at(other, run.times) - 1)
        error = 100 * run.error("aspect_ratio") / run.aspect_ratio
        over_time.plot(run.times, gap, "o-", color=colour, label=run.model.label)
        over_time.fill_between(run.times, gap - error, gap + error, color=colour, alpha=0.12, lw=0)
    over_time.axhline(0, color="k", linewidth=0.5)
    over_time.set(xlabel=style.TIME, ylabel="Monte Carlo less Gaussians (%)")
    over_time.legend(ncols=2)
    style.letter([by_atoms, over_time])
    return figure

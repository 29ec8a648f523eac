"""Letter: densities, widths, convergence, and the long-time ratio against the atom number."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import tdecg_opt as td

from .support import panels, style
from .support.sizes import ATOMS
from .support.stored import Results

SNAPSHOTS = [(0, "position"), (5, "position"), (30, "position"), (0, "momentum"), (5, "momentum")]
UNCERTAINTY = 0.05  # of ln(kF a2D)


def draw(results: Results) -> Figure:
    figure = style.figure(style.PAGE, 4.6)
    upper, lower = figure.subfigures(2, 1, squeeze=False, height_ratios=[1.65, 2.95]).flat
    maps = upper.subplots(1, 5)
    for ax, (time, space) in zip(maps, SNAPSHOTS, strict=True):
        panels.density_with_shot(results, ax, time, space)
        ax.yaxis.labelpad = 0
        if space == "momentum":
            style.circle(ax, results.run(3).model.fermi_momentum, "w")
    momenta, sizes, ratios = lower.subplots(1, 3, width_ratios=[1.45, 1, 1])
    _momenta(results, momenta)
    panels.widths(results, 3, sizes, "width")
    panels.width_legend(results, 3, sizes, loc="lower right")
    sizes.set_ylim(0, 1.35 * sizes.get_ylim()[1])
    panels.ratio_by_basis(results, 3, style.inset(sizes, (0.25, 0.68, 0.5, 0.29)))
    _ratios(results, ratios)
    style.letter([*maps, momenta, sizes, ratios])
    return figure


def _momenta(results: Results, ax: Axes) -> None:
    panels.widths(results, 3, ax, "momentum_width")
    ax.set_ylim(1.15, 2.6)
    whole, zoomed = (
        style.inset(ax, (0.13, 0.63, 0.35, 0.34)),
        style.inset(ax, (0.64, 0.63, 0.33, 0.34)),
    )
    for small in (whole, zoomed):
        panels.energies(results, 3, small)
        style.label_inset(small, "$1/N_b$", f"$E$ ({style.ENERGY})" * (small is whole))
    whole.set(xlim=(0, 0.18), ylim=(4.2, 8.5))
    zoomed.set(xlim=(0, 0.052), ylim=(4.41, 4.5))
    ax.legend(*whole.get_legend_handles_labels(), loc=(0.6, 0.36), fontsize=6, labelspacing=0.2)


def _ratios(results: Results, ax: Axes) -> None:
    runs = [results.run(n) for n in ATOMS]
    ratio = np.array([run.asymptotic_aspect_ratio for run in runs])
    half = UNCERTAINTY * np.abs([results.slope(n)["slope"][-1] for n in ATOMS])
    band = td.Envelope(ratio, ratio - half, ratio + half)
    label = rf"$\ln k_F a_\mathrm{{2D}} = 1.15 \pm {UNCERTAINTY}$"
    td.plot.band(np.array([2, 4, 6]), band, ax, color=style.BLUE, label=label)
    panels.ratio_by_atoms(results, ax)
    ax.set_ylim(0.45, 1.2)
    ax.legend(loc=(0.02, 0.72), fontsize=6, labelspacing=0.2)
    small = style.inset(ax, (0.56, 0.11, 0.4, 0.27))
    small.axhline(0, color="0.7", lw=0.5)
    for name, marks in (("relative_energy", "o-"), ("release_energy", "s--")):
        energies = [getattr(run, name) for run in runs]
        label = "trap on" if name == "relative_energy" else "off"
        small.plot([2, 4, 6], energies, marks, color="k", ms=2, lw=0.6, label=label)
    small.legend(fontsize=5.5, borderpad=0, labelspacing=0.1, handlelength=1.5, handletextpad=0.3)
    small.set(xticks=[2, 4, 6], ylim=(-0.8, 6))
    style.label_inset(small, "$N$", rf"$E_\mathrm{{rel}}$ ({style.ENERGY})")

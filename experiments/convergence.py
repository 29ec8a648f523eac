"""Companion: widths for three basis sizes, with the energies of imaginary time and the SVM."""

from matplotlib.figure import Figure

from .support import panels, style
from .support.sizes import ATOMS
from .support.stored import Results


def draw(results: Results) -> Figure:
    figure = style.figure(style.PAGE, 6.6)
    grid = figure.subplots(3, 2)
    for n, (momenta, sizes) in zip(ATOMS, grid, strict=True):
        for ax, kind in ((momenta, "momentum_width"), (sizes, "width")):
            panels.widths(results, n, ax, kind)
            ax.set_title(f"{n}+{n}")
        low, high = momenta.get_ylim()
        momenta.set_ylim(low, low + 1.5 * (high - low))
        sizes.set_ylim(0, 1.1 * sizes.get_ylim()[1])
        panels.width_legend(results, n, sizes, loc="lower right")
        panels.ratio_by_basis(results, n, style.inset(sizes, (0.22, 0.64, 0.28, 0.32)))

        run, small = results.run(n), style.inset(momenta, (0.58, 0.56, 0.39, 0.4))
        centre = float(run.model.trap.frequencies.sum()) / 2
        panels.energies(results, n, small, centre)
        least, span = float(run.relative_energy) + centre, (0.03, 0.8, 3.5)[n - 1]
        small.set(xlim=(0, 0.27 if n == 1 else 0.18), ylim=(least - span / 10, least + span))
        style.label_inset(small, "$1/N_b$", rf"$E + E_\mathrm{{CM}}$ ({style.ENERGY})")
        momenta.legend(*small.get_legend_handles_labels(), loc=(0.08, 0.72), fontsize=6)
    style.letter(grid.flat)
    return figure

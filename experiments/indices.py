"""Companion: the index convention, with the ranges that it has for 3+3 atoms."""

from matplotlib.figure import Figure

from .support import style
from .support.stored import Results


def draw(results: Results) -> Figure:
    basis, _, dimension, _ = results.state(3, 0).shapes.shape
    parameters = basis * (1 + dimension * (dimension + 1))
    rows = [
        ("index", "runs over", "up to", "for 3+3"),
        (r"$\alpha, \beta$", r"entries of $\mathbf{z}$", "$N_p$", parameters),
        (r"$\alpha_0$", "weight, $A$ or $B$", "0, 1, 2", ""),
        (r"$i, j, \alpha_1, \beta_1$", "Gaussians", "$N_b$", basis),
        ("$k, l$", "atoms", "$N$", dimension + 1),
        (r"$m, n, \alpha_{2,3}, \beta_{2,3}$", "relative coordinates", "$N - 1$", dimension),
    ]
    figure = style.figure(style.COLUMN, 1.6)
    ax = figure.subplots()
    for number, row in enumerate(rows):
        for x, cell in zip((0.01, 0.31, 0.69, 0.85), row, strict=True):
            ax.text(x, number, str(cell), va="center", fontweight="normal" if number else "bold")
    ax.hlines([-0.5, 0.5, len(rows) - 0.5], 0, 1, "k", lw=0.7)
    formula = r"$z_\alpha = u_{\alpha_1}$, " + " or ".join(
        rf"$({m}_{{\alpha_1}})_{{\alpha_2 \alpha_3}}$" for m in "AB"
    )
    ax.text(
        0.5, len(rows) + 0.2, formula + r", with $\alpha_2 \leq \alpha_3$", ha="center", va="center"
    )
    ax.set(xlim=(0, 1), ylim=(len(rows) + 0.7, -0.6))
    ax.set_axis_off()
    return figure

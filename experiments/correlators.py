"""Letter: maps of the relative momentum correlator C_R, in the anisotropic trap."""

import numpy as np
from matplotlib.figure import Figure

from .support import panels
from .support.sizes import ATOMS
from .support.stored import Results


def draw(results: Results) -> Figure:
    figure, grid, maps = panels.correlator_maps(results, isotropic=False)
    for row, n in zip(grid, ATOMS, strict=True):
        for ax, time in zip(row, (0, 1), strict=False):
            # An arrow points inward at each positive lobe, which lie back to back.
            axis = np.linspace(-panels.REACH, panels.REACH, results.sizes.grid)
            outer = np.where(np.hypot(axis[:, None], axis) > 1, maps[n, time], -np.inf)
            peak = axis[list(np.unravel_index(outer.argmax(), outer.shape))]
            for tip in (peak, -peak):
                tail = tip * (1 + 2 / np.linalg.norm(tip))
                ax.annotate(
                    "", tip, tail, arrowprops={"arrowstyle": "-|>", "color": "k", "lw": 0.8}
                )
    return figure

"""What all pictures share."""

from matplotlib.axes import Axes

# Okabe and Ito's colours, which suit the colour-blind.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
TIME, RATIO = r"time $\omega t$", r"aspect ratio $\delta r_x / \delta r_y$"


def axes(ax: Axes | None) -> Axes:
    """The caller's axes, or those of a new figure."""
    if ax is not None:
        return ax
    import matplotlib.pyplot  # chooses a backend, which a caller with axes has no use for

    return matplotlib.pyplot.subplots(figsize=(5, 3.6), layout="constrained")[1]

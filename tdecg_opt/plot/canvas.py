"""What all pictures share."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..model import Lab
from ..model.amounts import shown
from ..model.units import dimension_of

# Okabe and Ito's colours, which suit the colour-blind.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#000000")
LINES = ("-", "--", ":", "-.")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
TIME, RATIO = r"time $\omega t$", r"aspect ratio $\delta r_x / \delta r_y$"
LENGTH, MOMENTUM = r"$a_\mathrm{ho}$", r"$\hbar / a_\mathrm{ho}$"
SYMBOLS = {
    "aspect_ratio": r"\delta r_x / \delta r_y",
    "width_x": r"\delta r_x",
    "width_y": r"\delta r_y",
    "width_z": r"\delta r_z",
    "momentum_width_z": r"\delta p_z",
    "momentum_width_x": r"\delta p_x",
    "momentum_width_y": r"\delta p_y",
}
NAMES = {name: f"${symbol}$" for name, symbol in SYMBOLS.items()} | {"aspect_ratio": RATIO}
UNITS = {"length": LENGTH, "momentum": MOMENTUM, "energy": r"$\hbar\omega$", "": ""}


def scale_of(role: str, lab: Lab | None) -> tuple[float, str]:
    """The factor with which the time or a quantity is drawn, and the label of its axis."""
    factor, unit = shown(role, lab)
    if role == "time" and not unit:
        return factor, TIME
    unit = unit or UNITS[dimension_of(role)]
    return factor, NAMES.get(role, role.replace("_", " ")) + (f" ({unit})" if unit else "")


def axes(ax: Axes | None) -> Axes:
    """The caller's axes, or those of a new figure."""
    if ax is not None:
        return ax
    import matplotlib.pyplot  # chooses a backend, which a caller with axes has no use for

    return matplotlib.pyplot.subplots(figsize=(5, 3.6), layout="constrained")[1]


def style_of(atoms: tuple[int, int]) -> int:
    """Which of the `COLOURS` and `MARKERS` these atoms get."""
    return (max(atoms) - 1 + 3 * abs(atoms[0] - atoms[1])) % len(COLOURS)


def place_of_long_time(times: np.ndarray) -> float:
    """Where t → ∞ is drawn: a little past the last finite time."""
    return 1.15 * times[np.isfinite(times)].max(initial=0) or 1.0


def mark_long_time(ax: Axes, place: float | None, lab: Lab | None = None) -> float | None:
    """Label the time axis, with ∞ at this place if there is one."""
    ax.set(xlabel=scale_of("time", lab)[1])
    if place is not None:
        ticks = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(0, place)
        ticks = [tick for tick in ticks if tick < 0.93 * place]
        ax.set_xticks([*ticks, place], [*(f"{tick:g}" for tick in ticks), "∞"])
    return place

"""What all figures share: their sizes in print, type, panel letters and insets."""

import string
from collections.abc import Iterable
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

COLUMN, PAGE = 3.4, 7.0  # widths, in inches
SETTINGS: Any = {
    "font.size": 8,
    "axes.titlesize": 8,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "legend.handlelength": 1.8,
    "lines.linewidth": 1.1,
    "lines.markersize": 3.5,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "pdf.fonttype": 42,
}
# Okabe and Ito's colours, which suit the colour-blind.
BLUE, ORANGE, GREEN, PINK, RED, SKY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#CC79A7",
    "#D55E00",
    "#56B4E9",
)
GREY = "0.45"
BY_ATOMS = {1: BLUE, 2: ORANGE, 3: GREEN}
LENGTH, MOMENTUM, ENERGY = r"$a_\mathrm{ho}$", r"$\hbar/a_\mathrm{ho}$", r"$\hbar\omega$"
TIME, RATIO = r"time $\omega t$", r"$\delta r_x / \delta r_y$"


def figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def letter(panels: Iterable[Axes], start: int = 0) -> None:
    for ax, name in zip(panels, string.ascii_lowercase[start:], strict=False):
        ax.set_title(f"({name})", loc="left", fontweight="bold", pad=3)


def inset(ax: Axes, box: tuple[float, float, float, float]) -> Axes:
    small = ax.inset_axes(box)
    small.tick_params(labelsize=6, pad=1.5, length=2)
    return small


def label_inset(ax: Axes, x: str, y: str) -> None:
    ax.set_xlabel(x, fontsize=6.5, labelpad=0.5)
    ax.set_ylabel(y, fontsize=6.5, labelpad=1)


def circle(ax: Axes, radius: Any, colour: str = "k") -> None:
    ax.add_artist(Circle((0, 0), float(radius), fill=False, ls="--", lw=0.7, color=colour))

"""Pictures of what a state holds."""

from typing import Any

import numpy as np
from jaxtyping import ArrayLike
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm

from ..errors import InputError
from ..model import Potential, dimer_wavefunction
from ..observables import DensityMatrix, Flow
from ..runs import Axis, Shots, Space
from ..simulation import Otoc
from .canvas import COLOURS, LENGTH, MARKERS, MOMENTUM, TIME, axes


def density(
    x: Axis,
    y: Axis | None,
    values: ArrayLike,
    ax: Axes | None = None,
    space: Space = "position",
    **style: Any,
) -> Axes:
    """A density on the grid x × y. The `style` goes to `pcolormesh`; `colorbar` is its label.

    Without y it is a curve, and the `style` goes to `plot`.
    """
    if y is None:
        ax, name = axes(ax), f"$x$ ({LENGTH})" if space == "position" else f"$p_x$ ({MOMENTUM})"
        ax.plot(np.asarray(x), np.asarray(values), **style)
        ax.set(xlabel=name, ylabel="probability density")
        return ax
    style = {"cmap": "viridis", "vmin": 0, "colorbar": "probability density"} | style
    return _map(x, y, values, ax, space, style)


def correlator(
    x: Axis,
    y: Axis,
    values: ArrayLike,
    ax: Axes | None = None,
    space: Space = "momentum",
    **style: Any,
) -> Axes:
    """A map with both signs, such as C² or C_R: red above zero, and blue below."""
    style = {"cmap": "RdBu_r", "norm": CenteredNorm(), "colorbar": "correlator"} | style
    return _map(x, y, values, ax, space, style)


def wavefunction(
    x: Axis,
    y: Axis,
    values: ArrayLike,
    ax: Axes | None = None,
    space: Space = "position",
    **style: Any,
) -> Axes:
    """A cut through a wavefunction, or an orbital: its real part, with the peak made real."""
    values = np.asarray(values)
    turned = values * np.exp(-1j * np.angle(values.flat[np.abs(values).argmax()]))
    return correlator(x, y, turned.real, ax, space, **{"colorbar": "real part"} | style)


def shot(shots: Shots, ax: Axes | None = None, chain: int = 0, **style: Any) -> Axes:
    """The last shot of a chain: black for spin up, and white for spin down; seen along z."""
    ax = axes(ax)
    up, down = (np.pad(each[chain, -1], [(0, 0), (0, 1)])[:, :2] for each in shots.by_spin)
    for points, face, edge, spin in ((up, "k", "w", "up"), (down, "w", "k", "down")):
        own = {"c": face, "edgecolors": edge, "linewidths": 0.6, "s": 22, "label": f"spin {spin}"}
        ax.scatter(*points.T, **own | style)
    return _plane(ax, shots.space)


def pair_distances(
    shots: Shots,
    potential: Potential | None = None,
    ax: Axes | None = None,
    edges: Axis | None = None,
) -> Axes:
    """The density of the molecules' separations, beside the potential's dimer."""
    if shots.space != "position":
        raise InputError("pair distances need shots in position space")
    if potential is not None and shots.points.shape[-1] != 2:
        raise InputError("the dimer is drawn in the plane only: leave out the potential")
    ax, (n, down) = axes(ax), (each.shape[2] for each in shots.by_spin)
    edges = np.append(0, np.geomspace(0.04, 5, 22)) if edges is None else np.asarray(edges)
    style = {"color": COLOURS[n - 1], "marker": MARKERS[n - 1], "markersize": 3.5, "linestyle": ""}
    middles = np.sqrt((edges[1:] ** 2 + edges[:-1] ** 2) / 2)
    ax.errorbar(middles, *shots.pair_distance_density(edges), label=f"{n}+{down}, sampled", **style)
    if potential is not None:
        distances = np.geomspace(middles[0] / 1.5, edges[-1], 200)
        dimer = dimer_wavefunction(potential, distances) ** 2
        ax.plot(distances, dimer, color=COLOURS[n - 1], linewidth=1, label=f"{n}+{down}, dimer")
    ax.set(
        xlabel=f"pair distance $r$ ({LENGTH})",
        ylabel=f"density ({LENGTH}$^{{-{shots.points.shape[-1]}}}$)",
    )
    ax.set(xscale="log", yscale="log")
    ax.legend(frameon=False)
    return ax


def flow(found: Flow, ax: Axes | None = None, threshold: float = 0.05, **style: Any) -> Axes:
    """The speed in colour and the velocity as arrows, where the density is above the threshold."""
    is_dense = np.asarray(found.density > threshold * found.density.max())
    velocity = np.where(is_dense[..., None], found.velocity, np.nan)
    style = {"cmap": "YlGnBu", "colorbar": r"speed ($a_\mathrm{ho}\,\omega$)"} | style
    ax = density(found.x, found.y, np.linalg.norm(velocity, axis=-1), ax, **style)
    every = np.s_[:: max(1, len(found.x) // 15)], np.s_[:: max(1, len(found.y) // 15)]
    arrows = found.x[every[0]], found.y[every[1]], *velocity[every].T
    ax.quiver(
        *arrows, pivot="middle", angles="xy", color="w", edgecolor="k", linewidth=0.3, width=0.008
    )
    return ax


def occupations(
    matrix: DensityMatrix, ax: Axes | None = None, count: int = 10, **style: Any
) -> Axes:
    """The largest eigenvalues by their rank."""
    ax, values = axes(ax), np.asarray(matrix.eigenvalues[:count])
    label = f"the basis holds {float(matrix.captured_trace):.1%} of the trace"
    own = {"color": COLOURS[0], "marker": "o", "markersize": 4, "label": label}
    ax.plot(np.arange(1, len(values) + 1), values, **own | style)
    ax.set(xlabel="rank $k$", ylabel=r"eigenvalue $\lambda_k$")
    ax.legend(frameon=False)
    return ax


def otoc(found: Otoc, ax: Axes | None = None, **style: Any) -> Axes:
    """The modulus over time, below its bound of 1."""
    ax, n = axes(ax), found.model.atoms[0]
    own: Any = {"color": COLOURS[n - 1], "marker": MARKERS[n - 1], "markersize": 4}
    ax.axhline(1, color="0.5", linestyle=":", linewidth=1)
    ax.plot(found.times, found.modulus, **own | {"label": found.model.label} | style)
    ax.set(xlabel=TIME, ylabel=r"$|F_\mathrm{norm}(t)|$")
    ax.legend(frameon=False)
    return ax


def _map(x: Axis, y: Axis, values: ArrayLike, ax: Axes | None, space: Space, style: dict) -> Axes:
    ax, label = axes(ax), style.pop("colorbar")
    mesh = ax.pcolormesh(*map(np.asarray, (x, y)), np.asarray(values).T, rasterized=True, **style)
    if label:
        ax.figure.colorbar(mesh, ax=ax, label=label)
    return _plane(ax, space)


def _plane(ax: Axes, space: Space) -> Axes:
    names, unit = (("x", "y"), LENGTH) if space == "position" else (("p_x", "p_y"), MOMENTUM)
    ax.set(xlabel=f"${names[0]}$ ({unit})", ylabel=f"${names[1]}$ ({unit})", aspect="equal")
    return ax

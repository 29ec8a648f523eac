"""Pictures of what a state holds."""

from typing import Any

import numpy as np
from jaxtyping import ArrayLike
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm

from ..errors import InputError
from ..model import Lab, Potential, dimer_wavefunction
from ..model.amounts import shown
from ..observables import DensityMatrix, Flow, MeasuredShots
from ..runs import Axis, Shots, Space
from ..simulation import Otoc
from .canvas import COLOURS, LENGTH, MARKERS, MOMENTUM, TIME, axes

CLEAR = 3.0  # standard errors, beyond which a feature is no noise
NAMES = {"position": ("x", "y"), "momentum": ("p_x", "p_y")}


def density(
    x: Axis,
    y: Axis | None,
    values: ArrayLike,
    ax: Axes | None = None,
    space: Space = "position",
    lab: Lab | None = None,
    **style: Any,
) -> Axes:
    """A density on the grid x × y. The `style` goes to `pcolormesh`; `colorbar` is its label.

    Without y it is a curve, and the `style` goes to `plot`. The `error` of a `Map` is a band
    around the curve, or else a bar on the colour scale. With a `lab`, the axes are in its units.
    """
    if y is None:
        factor, unit = _unit(space, lab)
        ax = _curve(factor * np.asarray(x), values, ax, style)
        ax.set(xlabel=f"${NAMES[space][0]}$ ({unit})", ylabel="probability density")
        return ax
    style = {"cmap": "viridis", "vmin": 0, "colorbar": "probability density"} | style
    return _map(x, y, values, ax, space, lab, style)


def pairing(
    k: Axis, values: ArrayLike, ax: Axes | None = None, lab: Lab | None = None, **style: Any
) -> Axes:
    """A `pairing_correlator`, with the band of any `error`. The `style` goes to `plot`."""
    factor, unit = _unit("momentum", lab)
    ax = _curve(factor * np.asarray(k), values, ax, style)
    ax.axhline(0, color="0.5", linewidth=0.7)
    ax.set(xlabel=f"$k$ ({unit})", ylabel=r"$C^{(2)}(k, -k)$")
    return ax


def comparison(
    x: Axis,
    y: Axis,
    measured: ArrayLike,
    simulated: ArrayLike,
    space: Space = "momentum",
    lab: Lab | None = None,
) -> list[Axes]:
    """Two maps side by side on one scale, and their difference in standard errors."""
    import matplotlib.pyplot  # chooses a backend, so not before it is needed

    panels = matplotlib.pyplot.subplots(1, 3, figsize=(11, 3.4), layout="constrained")[1]
    both = np.array([measured, simulated])
    is_signed, top = both.min() < -0.1 * both.max(), np.abs(both).max()
    for ax, values, title in zip(
        panels, (measured, simulated), ("measured", "simulated"), strict=False
    ):
        if is_signed:
            correlator(x, y, values, ax, space, lab, norm=CenteredNorm(halfrange=top))
        else:
            density(x, y, values, ax, space, lab, vmax=top)
        ax.set_title(title)
    error = np.hypot(_error_of(measured), _error_of(simulated))
    # Where no atom was seen, the shots know no error. That of a few atoms stands in for it.
    pulls = (both[0] - both[1]) / np.maximum(error, 0.1 * error.max() or 1)
    style = {"norm": CenteredNorm(halfrange=4), "colorbar": "standard errors"}
    correlator(x, y, pulls, panels[2], space, lab, **style).set_title("measured − simulated")
    return list(panels)


def correlator(
    x: Axis,
    y: Axis,
    values: ArrayLike,
    ax: Axes | None = None,
    space: Space = "momentum",
    lab: Lab | None = None,
    **style: Any,
) -> Axes:
    """A map with both signs, such as C² or C_R: red above zero, and blue below.

    A `Map` has lines around what lies more than three standard errors from zero.
    """
    style = {"cmap": "RdBu_r", "norm": CenteredNorm(), "colorbar": "correlator"} | style
    ax, error = _map(x, y, values, ax, space, lab, style), _error_of(values)
    if error.any() and min(error.shape) > 1:
        places = (_unit(space, lab)[0] * np.asarray(each) for each in (x, y))
        pulls = np.asarray(values) / np.maximum(error, 0.1 * error.max())
        ax.contour(*places, pulls.T, [-CLEAR, CLEAR], colors="0.2", linewidths=0.5)
    return ax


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
    return correlator(x, y, turned.real, ax, space, None, **{"colorbar": "real part"} | style)


def shot(
    shots: Shots | MeasuredShots,
    ax: Axes | None = None,
    chain: int = 0,
    lab: Lab | None = None,
    **style: Any,
) -> Axes:
    """The last shot of a chain, or the measured one with that number, seen along z.

    Spin up is black, and spin down is white. With a `lab`, the axes are in its units.
    """
    if isinstance(shots, MeasuredShots):
        atoms = map(shots.chosen, ("up", "down"))
        spins = [shots.points[own[shots.owners[own] == chain]] for own in atoms]
    else:
        spins = [each[chain, -1] for each in shots.by_spin]
    ax, factor = axes(ax), _unit(shots.space, lab)[0]
    up, down = (factor * np.pad(each, [(0, 0), (0, 1)])[:, :2] for each in spins)
    for points, face, edge, spin in ((up, "k", "w", "up"), (down, "w", "k", "down")):
        own = {"c": face, "edgecolors": edge, "linewidths": 0.6, "s": 22, "label": f"spin {spin}"}
        ax.scatter(*points.T, **own | style)
    return _plane(ax, shots.space, lab)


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


def _error_of(values: ArrayLike) -> np.ndarray:
    error = getattr(values, "error", None)
    return np.zeros(np.shape(values)) if error is None else error


def _unit(space: Space, lab: Lab | None) -> tuple[float, str]:
    factor, unit = shown("width_x" if space == "position" else "momentum_width_x", lab)
    return factor, unit or (LENGTH if space == "position" else MOMENTUM)


def _curve(x: np.ndarray, values: ArrayLike, ax: Axes | None, style: dict) -> Axes:
    ax, error, values = axes(ax), _error_of(values), np.asarray(values)
    (line,) = ax.plot(x, values, **style)
    if error.any():
        ax.fill_between(x, values - error, values + error, color=line.get_color(), alpha=0.3, lw=0)
    return ax


def _map(
    x: Axis, y: Axis, values: ArrayLike, ax: Axes | None, space: Space, lab: Lab | None, style: dict
) -> Axes:
    ax, label, error = axes(ax), style.pop("colorbar"), _error_of(values).max()
    places = (_unit(space, lab)[0] * np.asarray(each) for each in (x, y))
    mesh = ax.pcolormesh(*places, np.asarray(values).T, rasterized=True, **style)
    if label:
        bar = ax.figure.colorbar(mesh, ax=ax, label=label + (f" (± {error:.1g})" if error else ""))
        if error:
            bar.ax.errorbar(0.5, np.mean(mesh.get_clim()), error, color="k", capsize=2, lw=1)
    return _plane(ax, space, lab)


def _plane(ax: Axes, space: Space, lab: Lab | None) -> Axes:
    (x, y), unit = NAMES[space], _unit(space, lab)[1]
    ax.set(xlabel=f"${x}$ ({unit})", ylabel=f"${y}$ ({unit})", aspect="equal")
    return ax

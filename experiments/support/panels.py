"""Panels that more than one figure has."""

import functools
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.interpolate import CubicSpline

import tdecg_opt as td

from . import style
from .calculations import EDGES
from .sizes import ATOMS, SNAPSHOTS
from .stored import Results

LINES: list[Any] = [
    {"ls": (0, (1, 1.5)), "lw": 2.0},
    {"ls": "--", "lw": 1.2},
    {"ls": "-", "lw": 0.9},
]
REACH = 6.0  # of the maps of C_R
SHADES = {"x": ("#003a5c", style.BLUE, style.SKY), "y": ("#7a3500", style.RED, "#f5a962")}


def density_with_shot(results: Results, ax: Axes, time: float, space: Any = "position") -> None:
    """Of 3+3 atoms. The shot is the first chain's last that lies within the picture."""
    state = results.state(3, time)
    reach = 2.6 * float(td.widths(state).max()) if space == "position" else 4.0
    axis = np.linspace(-reach, reach, results.sizes.grid)
    td.plot.density(axis, axis, td.density(state, axis, axis, space), ax, space, colorbar="")
    points = results.shots(3, time, space)["points"]
    first = int((np.abs(points).max(axis=(1, 2)) < 0.95 * reach).argmax())
    td.plot.shot(td.Shots(points[:, None], space, {}), ax, first, s=12)
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach), title=rf"$\omega t = {time:g}$")


def widths(results: Results, n: int, ax: Axes, kind: str) -> None:
    """`kind` is "width" or "momentum_width"."""
    bases = results.sizes.curves[n]
    for k, basis in enumerate(bases, 3 - len(bases)):
        run = results.run(n, basis)
        for axis in "xy":
            ax.plot(run.times, getattr(run, f"{kind}_{axis}"), color=SHADES[axis][k], **LINES[k])
    symbol, unit = ("r", style.LENGTH) if kind == "width" else ("p", style.MOMENTUM)
    ax.set(xlabel=style.TIME, ylabel=rf"$\delta {symbol}_{{x,y}}$ ({unit})", xlim=(0, 30))


def width_legend(results: Results, n: int, ax: Axes, **options: Any) -> None:
    bases = results.sizes.curves[n]
    handles = [Line2D([], [], color=SHADES[axis][1], label=f"${axis}$") for axis in "xy"]
    for basis, line in zip(bases, LINES[-len(bases) :], strict=True):
        handles.append(Line2D([], [], color="0.3", label=f"$N_b = {basis}$", **line))
    ax.legend(handles=handles, fontsize=6, labelspacing=0.2, **options)


def energies(results: Results, n: int, ax: Axes, offset: float = 0.0) -> None:
    """Against 1/N_b, for imaginary time and for two forms of the SVM."""
    history = results.run(n).ground.convergence
    for search, label, face in (
        ("plain", "plain SVM", "none"),
        ("pair_distance", "SVM", style.GREY),
    ):
        found = results.svm(n, search)
        shown = np.isin(found["sizes"], found["sizes"][-1] >> np.arange(8))  # after their sweeps
        x, y = 1 / found["sizes"][shown], found["energies"][shown] + offset
        ax.plot(x, y, "s", color=style.GREY, mfc=face, ms=2.5, mew=0.6, label=label)
    x, y = 1 / history.sizes, history.energies + offset
    ax.plot(x, y, "o", color=style.ORANGE, ms=2, label="imaginary time")


def ratio_by_basis(results: Results, n: int, ax: Axes) -> None:
    runs = results.ladder(n)
    bases, ratios = [r.method.basis for r in runs], [r.asymptotic_aspect_ratio for r in runs]
    ax.plot(bases, ratios, "o-", color=style.BY_ATOMS[n], ms=2.5, lw=0.7)
    ax.ticklabel_format(useOffset=False)
    ax.margins(0.15, 0.25)
    style.label_inset(ax, "$N_b$", style.RATIO)


@functools.cache
def free_ratio(n: int, time: float = np.inf) -> float:
    """Without interaction δr² = δr(0)² + δp² t², with the widths of the filled trap levels."""
    frequencies = np.asarray(td.Model((n, n)).trap.frequencies)
    quanta = np.array(list(np.ndindex(n, n))) + 0.5
    filled = quanta[np.argsort(quanta @ frequencies)[:n]].sum(axis=0)
    return float(np.sqrt(np.divide(*(filled * (frequencies + 1 / (frequencies * time**2))))))


def ratio_at(run: td.Run, times: Any) -> np.ndarray:
    """Between a run's own times, by a spline through its squared widths."""
    squares = CubicSpline(run.times, np.array([run.width_x, run.width_y]).T ** 2)(times)
    return np.sqrt(squares[:, 0] / squares[:, 1])


def ratio_by_atoms(results: Results, ax: Axes) -> None:
    """The non-interacting line, and the measured long-time ratios if the user gave any."""
    ax.plot([2, 4, 6], list(map(free_ratio, ATOMS)), "--", color=style.GREY, label="no interaction")
    points = [p for p in results.measurements if np.isinf(p.time)]
    if points:
        x, y, errors = np.array([(sum(p.atoms), p.value, p.error) for p in points]).T
        ax.errorbar(x, y, errors, fmt="D", color="k", ms=3, label="given table", zorder=5)
    else:
        note = (
            "no long-time\nmeasurements given" if results.measurements else "no measurements\ngiven"
        )
        ax.text(0.03, 0.97, note, transform=ax.transAxes, va="top", fontsize=6, style="italic")
    ax.set(xlabel="atoms $N$", ylabel=rf"{style.RATIO} at $t \to \infty$", xticks=[2, 4, 6])


def pair_distances(results: Results, n: int, ax: Axes, colours: tuple[str, str]) -> None:
    middles, distances = np.sqrt((EDGES[1:] ** 2 + EDGES[:-1] ** 2) / 2), np.geomspace(0.03, 6, 200)
    dimer = td.dimer_wavefunction(results.run(n).ground.potential, distances)
    ax.plot(distances, dimer**2, color=colours[0], label=f"{n}+{n}, dimer")
    sampled = results.shots(n, 30)["pair_distances"]
    ax.errorbar(
        middles, *sampled, fmt="os^"[n - 1], color=colours[1], ms=3, label=f"{n}+{n}, sampled"
    )
    ax.set(xscale="log", yscale="log", xlabel=f"pair distance $r$ ({style.LENGTH})")
    ax.set(ylabel=r"density per area ($a_\mathrm{ho}^{-2}$)", xlim=(0.03, 6), ylim=(1e-5, 10))


def correlator_maps(results: Results, isotropic: bool) -> tuple[Figure, Any, dict]:
    """A row for each atom number and a column for each time. Gives the maps too."""
    figure, maps = style.figure(style.PAGE, 4.6), {}
    panels = figure.subplots(3, 4, sharex=True, sharey=True)
    axis = np.linspace(-REACH, REACH, results.sizes.grid)
    for (row, column), ax in np.ndenumerate(panels):
        n, time = ATOMS[row], SNAPSHOTS[column]
        maps[n, time] = np.asarray(
            td.relative_correlator(results.state(n, time, isotropic), axis, axis)
        )
        td.plot.correlator(axis, axis, 1e3 * maps[n, time], ax, colorbar="")
        bar = figure.colorbar(ax.collections[0], cax=ax.inset_axes((1.03, 0, 0.05, 1)))
        bar.ax.tick_params(labelsize=6, pad=1)
        if column == 3:
            bar.set_label(r"$10^3\, C_R$ ($a_\mathrm{ho}^2 / \hbar^2$)")
        style.circle(ax, 2 * results.run(n, isotropic=isotropic).model.fermi_momentum)
        ax.set(xlabel=f"$p_R^x$ ({style.MOMENTUM})", ylabel=f"$p_R^y$ ({style.MOMENTUM})")
        ax.set_title(rf"{n}+{n}, $\omega t = {time}$", loc="right")
        ax.label_outer()
    style.letter(panels.flat)
    return figure, panels, maps

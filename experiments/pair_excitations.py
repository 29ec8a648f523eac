"""Not in the paper: the lowest even levels of closed shells, against the binding energy."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .support import style
from .support.calculations import Values
from .support.stored import Results

NAMES = "excitation_energy", "excitation_energy_error"
KINDS = {"quadrupole": style.BLUE, "first monopole": style.ORANGE, "second monopole": style.GREEN}


def draw(results: Results) -> Figure:
    figure, sizes = style.figure(style.PAGE, 2.8), results.sizes
    levels, larger, ladder = figure.subplots(1, 3, width_ratios=(3, 3, 2))
    each = [results.even_levels(binding) for binding in sizes.bindings]
    bindings = [own["binding"] for own in each]
    energies, errors = (np.array([own[name][_by_symmetry(own)] for own in each]) for name in NAMES)
    levels.axhline(2, color=style.GREY, lw=0.7, ls="--", label="without interaction")
    for values, bars, (label, colour) in zip(energies.T, errors.T, KINDS.items(), strict=False):
        levels.errorbar(bindings, values, bars, fmt="o-", color=colour, capsize=1.5, label=label)
    levels.set(xscale="log", xlabel=f"binding energy ({style.ENERGY})")
    levels.set(ylabel=f"excitation energy ({style.ENERGY})")
    levels.legend(loc="lower left")

    binding = sizes.shell_checks[0][0] if sizes.shell_checks else sizes.bindings[0]
    for _, basis, sigma in sorted({*sizes.shell_checks, (binding, sizes.shell[1], 0.1)}):
        own = results.even_levels(binding, basis, sigma)
        value, error = (own[name][1] for name in NAMES)
        print(f"binding {binding:g}, basis {basis}, σ = {sigma:g}: {value:.3f} ± {error:.3f}")
        is_usual = sigma == 0.1
        marks = {"fmt": "o" if is_usual else "s", "color": style.BLUE if is_usual else style.RED}
        name = rf"$\sigma$ = {sigma:g}" * (basis == sizes.shell[1])
        ladder.errorbar(basis + 2 * (not is_usual), value, error, capsize=1.5, label=name, **marks)
    ladder.set(xlabel="basis", ylabel=f"quadrupole at a binding of {binding:g} ({style.ENERGY})")
    ladder.legend()
    _draw_monopoles(results, larger, bindings, energies[:, 1:2], errors[:, 1:2])
    style.letter([levels, larger, ladder])
    return figure


def _draw_monopoles(
    results: Results, ax: Axes, bindings: list, energies: np.ndarray, errors: np.ndarray
) -> None:
    """The lowest monopole of each closed shell. The arguments hold that of the smallest."""
    sizes = results.sizes
    curves = {sizes.shell[0]: (bindings, energies.ravel(), errors.ravel())} if energies.size else {}
    for n in sizes.shell_levels:
        each = [results.walked_levels(n, binding) for binding in sizes.excited]
        values, bars = (
            [np.append(x[name][x["names"] == "monopole 1"], np.nan)[0] for x in each]
            for name in NAMES
        )
        curves[n] = list(sizes.excited), np.array(values), np.array(bars)
    for (n, curve), colour in zip(
        curves.items(), (style.ORANGE, style.PINK, style.RED), strict=False
    ):
        ax.errorbar(*curve, fmt="o-", color=colour, capsize=1.5, label=f"{n}+{n}")
        print(
            f"{n}+{n}:", *(f"{x:.3f} ± {e:.3f} at {b:.2g};" for b, x, e in zip(*curve, strict=True))
        )
    ax.axhline(2, color=style.GREY, lw=0.7, ls="--")
    ax.set(xscale="log", xlabel=f"binding energy ({style.ENERGY})", ylabel="lowest monopole")
    if curves:
        ax.legend()


def _by_symmetry(found: Values) -> np.ndarray:
    """The excited levels, with the quadrupole first: a round modulation does not reach it."""
    is_monopole = found["strength_trap"][1:] > found["strength_omega_x"][1:]
    return 1 + np.argsort(is_monopole, kind="stable")

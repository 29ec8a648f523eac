"""Not in the paper: the lowest even levels of 3+3 in a round trap, against the binding energy."""

import numpy as np
from matplotlib.figure import Figure

from .support import style
from .support.calculations import Values
from .support.stored import Results

NAMES = "excitation_energy", "excitation_energy_error"
KINDS = {"quadrupole": style.BLUE, "first monopole": style.ORANGE, "second monopole": style.GREEN}


def draw(results: Results) -> Figure:
    figure, sizes = style.figure(style.PAGE, 2.8), results.sizes
    levels, ladder = figure.subplots(1, 2, width_ratios=(3, 2))
    each = [results.even_levels(binding) for binding in sizes.bindings]
    bindings = [own["binding"] for own in each]
    energies, errors = (np.array([own[name][_by_symmetry(own)] for own in each]) for name in NAMES)
    levels.axhline(2, color=style.GREY, lw=0.7, ls="--", label="without interaction")
    for values, bars, (label, colour) in zip(energies.T, errors.T, KINDS.items(), strict=False):
        levels.errorbar(bindings, values, bars, fmt="o-", color=colour, capsize=1.5, label=label)
    levels.set(xscale="log", xlabel=f"binding energy of the dimer ({style.ENERGY})")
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
    style.letter([levels, ladder])
    return figure


def _by_symmetry(found: Values) -> np.ndarray:
    """The excited levels, with the quadrupole first: a round modulation does not reach it."""
    is_monopole = found["strength_trap"][1:] > found["strength_omega_x"][1:]
    return 1 + np.argsort(is_monopole, kind="stable")

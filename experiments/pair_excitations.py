"""Not in the paper: the lowest even levels of 3+3 in a round trap, against the binding energy."""

import numpy as np
from matplotlib.figure import Figure

from .support import style
from .support.stored import Results

COLOURS = (style.BLUE, style.ORANGE, style.GREEN)


def draw(results: Results) -> Figure:
    figure, sizes = style.figure(style.PAGE, 2.8), results.sizes
    levels, ladder = figure.subplots(1, 2, width_ratios=(3, 2))
    each = [results.even_levels(binding) for binding in sizes.bindings]
    names = "binding", "excitation_energy", "excitation_energy_error"
    bindings, energies, errors = (np.array([own[name] for own in each]) for name in names)
    levels.axhline(2, color=style.GREY, lw=0.7, ls="--", label="without interaction")
    for level, colour in zip(range(1, energies.shape[1]), COLOURS, strict=False):
        marks = {"fmt": "o-", "color": colour, "capsize": 1.5, "label": f"level {level}"}
        levels.errorbar(bindings, energies[:, level], errors[:, level], **marks)
    levels.set(xscale="log", xlabel=f"binding energy of the dimer ({style.ENERGY})")
    levels.set(ylabel=f"excitation energy ({style.ENERGY})")
    levels.legend(loc="lower left")

    binding = sizes.shell_checks[0][0] if sizes.shell_checks else sizes.bindings[0]
    for _, basis, sigma in sorted({*sizes.shell_checks, (binding, sizes.shell[1], 0.1)}):
        own = results.even_levels(binding, basis, sigma)
        value, error = (own[name][1] for name in names[1:])
        print(f"binding {binding:g}, basis {basis}, σ = {sigma:g}: {value:.3f} ± {error:.3f}")
        is_usual = sigma == 0.1
        marks = {"fmt": "o" if is_usual else "s", "color": style.BLUE if is_usual else style.RED}
        name = rf"$\sigma$ = {sigma:g}" * (basis == sizes.shell[1])
        ladder.errorbar(basis + 2 * (not is_usual), value, error, capsize=1.5, label=name, **marks)
    ladder.set(xlabel="basis", ylabel=f"level 1 at a binding of {binding:g} ({style.ENERGY})")
    ladder.legend()
    style.letter([levels, ladder])
    return figure

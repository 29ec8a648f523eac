"""Not in the paper: where the pairs of a closed shell lie in momentum, from 1+1 to 10+10."""

import numpy as np
from matplotlib.figure import Figure

import tdecg_opt as td

from .support import style
from .support.calculations import Values
from .support.many_atoms import MOMENTA
from .support.stored import CHECKED_BINDING, Results

COLOURS = style.BLUE, style.GREEN, style.RED
ROWS = {"opposite": (1, "k", "C^{(2)}(k, -k)"), "relative": (2, "|p - p'|", "C_R")}


def peak(found: Values, name: str) -> float:
    """The mean k of the part of a curve that lies above half of its largest value."""
    return float(np.average(MOMENTA, weights=np.maximum(found[name] - found[name].max() / 2, 0)))


def described(found: Values, fermi: float) -> str:
    values, errors = found["opposite"], found["opposite_error"]
    top, first = (f"{values[k]:.4f} ± {errors[k]:.4f}" for k in (values.argmax(), 0))
    own, relative = peak(found, "opposite") / fermi, 2 * peak(found, "relative") / fermi
    return (
        f"n² C(k, −k) is {first} at 0 and {top} at most. Its upper half centres on {own:.2f} kF, "
        f"and that of C_R on {relative:.2f} kF"
    )


def draw(results: Results) -> Figure:
    figure, sizes = style.figure(style.PAGE, 4.0), results.sizes
    panels = figure.subplots(2, len(sizes.closed_shells), squeeze=False)
    for column, n in zip(panels.T, sizes.closed_shells, strict=True):
        fermi = float(td.Model((n, n), td.Trap(1, 1)).fermi_momentum)
        cases = [
            (binding, False, colour) for binding, colour in zip(sizes.paired, COLOURS, strict=False)
        ]
        for binding, is_larger, colour in [*cases, (CHECKED_BINDING, True, "k")]:
            found = results.pairing(n, binding, is_larger)
            label = "larger ansatz" if is_larger else f"$E_B$ = {binding:g}"
            look = {"color": colour, "label": label, "lw": 0.6 if is_larger else 1.2}
            for ax, (name, (factor, *_)) in zip(column, ROWS.items(), strict=True):
                values, errors = found[name], found[f"{name}_error"]
                band = td.Envelope(values, values - errors, values + errors)
                td.plot.band(factor * MOMENTA / fermi, band, ax, **look)
            print(f"{n}+{n}, {label.replace('$', '')}: {described(found, fermi)}")
        for ax, (factor, place, _) in zip(column, ROWS.values(), strict=True):
            ax.axhline(0, color=style.GREY, lw=0.5)
            ax.set(xlabel=rf"${place} / k_\mathrm{{F}}$", xlim=(0, 1.7 * factor))
        column[0].set_title(f"{n}+{n}")
    for ax, (*_, name) in zip(panels[:, 0], ROWS.values(), strict=True):
        ax.set(ylabel=f"$n^2 {name}$")
    panels[0, 0].legend(loc="lower left", handlelength=0.8)
    return figure

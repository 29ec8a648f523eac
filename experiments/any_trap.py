"""Not in the paper: the surface for any trap, and its misses at runs that it was not built from."""

import numpy as np
from matplotlib.figure import Figure

import tdecg_opt as td

from .support import style
from .support.calculations import Values
from .support.sizes import ATOMS
from .support.stored import Results

COLOURS = (style.BLUE, style.ORANGE, style.GREEN)
SHAPES = np.linspace(1, 4, 61)


def long_time_ratios(n: int, ln_kf_a: float) -> td.Envelope:
    traps = (td.Trap(shape**-0.5, shape**0.5) for shape in SHAPES)
    each = [predicted(td.Model((n, n), trap, td.Scattering(ln_kf_a)), []) for trap in traps]
    value, error = np.array(each)[..., 0].T
    return td.Envelope(value, value - error, value + error)


def predicted(model: td.Model, times: list[float]) -> tuple[np.ndarray, np.ndarray]:
    """The ratio and its error, at these times and in the long-time limit."""
    found = td.sensitivity(model, [*times, np.inf], surface=td.any_trap_surface())
    return found.value(), np.linalg.norm(found.shifts[:, 0], axis=0)


def largest_miss(n: int, run: Values) -> tuple[float, float]:
    """And the stated error at that time; both in per cent."""
    model = td.Model((n, n), td.Trap(*run["trap"]), td.Scattering(*run["interaction"]))
    value, error = predicted(model, run["times"].tolist())
    misses = np.abs(np.append(run["aspect_ratio"], run["asymptotic_aspect_ratio"]) / value - 1)
    return 100 * misses.max(), 100 * (error / value)[misses.argmax()]


def draw(results: Results) -> Figure:
    figure = style.figure(style.PAGE, 2.8)
    ratios, checks = figure.subplots(1, 2, width_ratios=(3, 2))
    for n, colour in zip(ATOMS, COLOURS, strict=True):
        for ln_kf_a, dashes in ((0.6, "-"), (1.9, "--")):
            label = rf"{n}+{n}, $\ln k_F a_\mathrm{{2D}}$ = {ln_kf_a}"
            td.plot.band(
                SHAPES, long_time_ratios(n, ln_kf_a), ratios, color=colour, ls=dashes, label=label
            )
        if not (draws := range(results.sizes.held_out[n])):
            continue
        misses, errors = np.transpose([largest_miss(n, results.held_out(n, k)) for k in draws])
        checks.loglog(errors, misses, "o", color=colour, mfc="white", label=f"{n}+{n}")
        worst, covered = misses.max(), sum(misses <= errors)
        print(f"{n}+{n}: up to {worst:.2g}% off; {covered} of {len(draws)} within the stated error")
    checks.axline((0.1, 0.1), (1, 1), color=style.GREY, lw=0.7)
    ratios.set(xlabel=r"$\omega_y/\omega_x$", ylabel=f"long-time {style.RATIO}", ylim=(0.3, None))
    checks.set(xlabel="stated error (%)", ylabel="largest miss of the ratio (%)")
    ratios.legend(ncols=2, loc="lower left")
    checks.legend(loc="lower right")
    style.letter([ratios, checks])
    return figure

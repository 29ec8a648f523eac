"""Not in the paper: the surface for any trap, and its misses at runs that it was not built from."""

import numpy as np
from matplotlib.figure import Figure

import tdecg_opt as td

from .support import style
from .support.calculations import Values
from .support.stored import Results

COLOURS = (style.BLUE, style.ORANGE, style.GREEN, style.PINK, style.RED, style.SKY)
SHAPES, STRENGTHS = np.linspace(1, 4, 61), (1.0, 2.7)


def long_time_ratios(n: int, ln_kf_a: float) -> td.Envelope:
    traps = (td.Trap(shape**-0.5, shape**0.5) for shape in SHAPES)
    each = [predicted(td.Model((n, n), trap, td.Scattering(ln_kf_a)), []) for trap in traps]
    value, error = np.array(each)[..., 0].T
    return td.Envelope(value, value - error, value + error)


def predicted(model: td.Model, times: list[float]) -> tuple[np.ndarray, np.ndarray]:
    """The ratio and its error, at these times and in the long-time limit."""
    found = td.any_trap_surface().sensitivity(model, (), np.array(times))
    return found.value(), np.linalg.norm(found.shifts[:, 0], axis=0)


def largest_miss(n: int, run: Values) -> tuple[float, float]:
    """And the stated error at that time; both in per cent."""
    model = td.Model((n, n), td.Trap(*run["trap"]), td.Scattering(*run["interaction"]))
    value, error = predicted(model, run["times"].tolist())
    misses = np.abs(np.append(run["aspect_ratio"], run["asymptotic_aspect_ratio"]) / value - 1)
    return 100 * misses.max(), 100 * (error / value)[misses.argmax()]


def draw(results: Results) -> Figure:
    figure = style.figure(style.PAGE, 2.6)
    *panels, checks = figure.subplots(1, 3)
    for n, colour in enumerate(COLOURS, 1):
        for ax, ln_kf_a in zip(panels, STRENGTHS, strict=True):
            td.plot.band(SHAPES, long_time_ratios(n, ln_kf_a), ax, color=colour)
        if not (runs := results.checks(n)):
            continue
        misses, errors = np.transpose([largest_miss(n, run) for run in runs])
        checks.loglog(errors, misses, "o", color=colour, mfc="white", label=f"{n}+{n}")
        worst, covered = misses.max(), sum(misses <= errors)
        print(f"{n}+{n}: up to {worst:.2g}% off; {covered} of {len(runs)} within the stated error")
    for ax, ln_kf_a in zip(panels, STRENGTHS, strict=True):
        ax.set(xlabel=r"$\omega_y/\omega_x$", ylim=(0.45, 1.35))
        ax.set_title(rf"$\ln k_F a_\mathrm{{2D}}$ = {ln_kf_a}")
    panels[0].set(ylabel=f"long-time {style.RATIO}")
    checks.axline((0.1, 0.1), (1, 1), color=style.GREY, lw=0.7)
    checks.set(xlabel="stated error (%)", ylabel="largest miss of the ratio (%)")
    checks.legend(loc="upper left")
    style.letter([*panels, checks])
    return figure

"""Not in the paper: each run's stated error, against its distance from a far larger basis."""

import numpy as np
from matplotlib.figure import Figure

from .support import style
from .support.stored import Results

KINDS = {"energy": "energy", "ratio": "ratio", "width": "widths", "momentum": "momentum widths"}


def pairs(results: Results, kind: str) -> np.ndarray:
    """A row of stated errors, and one of misses. All but the energy's are relative."""
    found = [results.misses(case) for case in results.sizes.error_cases]
    rows = [[each[f"{kind}_{part}"].ravel() for part in ("error", "miss")] for each in found]
    for basis in results.sizes.error_bases if kind in ("energy", "ratio") else ():
        rows.append(_of_six_atoms(results, basis, kind))
    return np.hstack(rows)


def _of_six_atoms(results: Results, basis: int, kind: str) -> list[np.ndarray]:
    run, truth = results.flight(basis), results.flight(results.sizes.rungs[-1])
    if kind == "energy":
        miss = run["relative_energy"] - results.growth()["limit"][0]
        return [np.ravel(run["relative_energy_error"]), np.ravel(miss)]
    pair = run["aspect_ratio_error"], np.abs(run["aspect_ratio"] - truth["aspect_ratio"])
    return [(each / truth["aspect_ratio"])[[0, 1, 4, -1]] for each in pair]


def draw(results: Results) -> Figure:
    figure = style.figure(style.PAGE, 2.2)
    panels = figure.subplots(1, len(KINDS), sharex=True, sharey=True)
    for ax, (kind, title) in zip(panels, KINDS.items(), strict=True):
        errors, misses = pairs(results, kind)
        ax.loglog(errors, np.maximum(misses, 1e-9), ".", color=style.BLUE, ms=3)
        ax.plot([1e-7, 1], [2e-7, 2], color=style.GREY, lw=0.7)
        ax.set(title=title, xlabel="stated error")
        print(
            f"{title}: twice the error covers {np.mean(misses <= 2 * errors):.0%} of {len(misses)};"
            f" median of error/miss {np.median(errors / misses):.2g};"
            f" median error over median miss {np.median(errors) / np.median(misses):.2g}"
        )
    panels[0].set(ylabel="miss")
    return figure

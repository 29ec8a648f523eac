"""The paper's qualitative claims, each turned into numbers."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import scipy.ndimage

import tdecg_opt as td

from .calculations import state_at
from .comparison import Row
from .panels import free_ratio
from .sizes import ATOMS
from .stored import Results

FRINGE_WIDTH = 0.25  # in momentum: finer structure in C_R counts as fringes


def claims(results: Results) -> Iterator[Row]:
    """The errors are the changes from the next smaller basis, or those of the samples."""
    main = [results.run(n) for n in ATOMS]
    smaller = [results.run(n, _next_smaller(results, n)) for n in ATOMS]

    contrasts, others = (np.array([_fringes(run) for run in runs]) for runs in (main, smaller))
    name = "fringes fade with N: their share of C_R at ωt = 30"
    yield _row(name, contrasts, contrasts - others, np.all(np.diff(contrasts) < 0))
    contrasts = [_fringes(results.run(n, isotropic=True)) for n in ATOMS]
    yield _row("the same in the isotropic trap", contrasts, None, np.all(np.diff(contrasts) < 0))

    cuts = np.array(
        [td.relative_correlator(results.state(n, 0, True), [0, 0.3], [0])[:, 0] for n in ATOMS]
    )
    is_peak = (cuts[:, 0] > 0) & (cuts[:, 0] > cuts[:, 1])
    name = "only isotropic 2+2 peaks at p_R = 0: 1000 C_R(0) at ωt = 0"
    yield _row(name, 1e3 * cuts[:, 0], None, is_peak.tolist() == [False, True, False])

    ratios, others = (
        np.array([r.asymptotic_aspect_ratio for r in runs]) for runs in (main, smaller)
    )
    errors = np.hypot(ratios - others, [run.accuracy.asymptotic_error for run in main])
    gaps = ratios - [free_ratio(n) for n in ATOMS]
    name = "only 3+3 leaves the non-interacting ratio: the distance from it"
    yield _row(name, gaps, errors, abs(gaps[2]) > 3 * np.abs(gaps[:2]).max())

    times = [time for time in results.sizes.shot_times if time >= 5]
    sampled, errors = np.array([results.shots(3, time)["molecule_ratio"] for time in times]).T
    full = np.interp(times, main[2].times, main[2].aspect_ratio)
    name = f"molecules match the full ratio: the gap at ωt = {', '.join(map(str, times))}"
    yield _row(
        name, sampled - full, errors, np.all(np.abs(sampled - full) < 0.02 * full + 2 * errors)
    )


def _row(claim: str, values: Sequence | Any, errors: Any, holds: Any) -> Row:
    shown = "–" if errors is None else "; ".join(f"{abs(error):.1g}" for error in errors)
    ours = "; ".join(f"{value:.2g}" for value in values)
    return Row(claim, "yes", ours, shown, "holds" if holds else "**does not hold**")


def _next_smaller(results: Results, n: int) -> int:
    main = results.sizes.main[n]
    return max((basis for basis in results.sizes.curves[n] if basis < main), default=main)


def _fringes(run: td.Run) -> float:
    """The part of C_R's cut along x that smoothing removes, as a share of its norm."""
    axis, step = np.linspace(-6, 6, 601, retstep=True)
    cut = np.asarray(td.relative_correlator(state_at(run, 30), axis, [0]))[:, 0]
    smooth = scipy.ndimage.gaussian_filter1d(cut, FRINGE_WIDTH / step)
    return float(np.linalg.norm(cut - smooth) / np.linalg.norm(cut))

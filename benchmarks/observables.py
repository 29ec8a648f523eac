"""The costly observables, on the stored run of 3+3 atoms with 48 Gaussians."""

import resource
import sys
import warnings
from pathlib import Path

import numpy as np

import tdecg_opt as td

from .timing import seconds, show

RUN = Path(__file__).parents[1] / "data" / "paper" / "expansion_3+3_48.h5"


def observables(unit: float) -> None:
    """Observables of 3+3 atoms with 48 Gaussians, compilation included"""
    run, axis = td.load(RUN), np.linspace(-6, 6, 200)
    first, last = run.states[0], run.states[-1]
    jobs = {
        "density, 200 × 200": lambda: td.density(last, 10 * axis, 10 * axis),
        "C_R, 200 × 200": lambda: td.relative_correlator(last, axis, axis),
        "2,000 effective samples at t = 30": lambda: td.sample(last, 2000).points,
        "ten pair eigenvalues at t = 0": lambda: td.two_body_matrix(first).eigenvalues[:10],
    }
    for name, job in jobs.items():
        with warnings.catch_warnings(action="ignore", category=td.AccuracyWarning):
            taken = seconds(job)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        show(
            name, taken, unit, f"{peak / (1e9 if sys.platform == 'darwin' else 1e6):.2f} GB so far"
        )

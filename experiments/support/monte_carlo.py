"""The calculations by Monte Carlo, other than the main expansions."""

from pathlib import Path
from typing import Any

import numpy as np

import tdecg_opt as td

from .calculations import Values, placed, wide_case

END = 10.5
TIMES = np.array([0, 0.5, 1, 1.75, 2.5, 3.5, 5, 7.5, 10, END])


def walked(n: int, cache: Path, end: float = END, **settings: Any) -> Values:
    """A release at the paper's point, with other settings; or if it ends at 0, the ground state."""
    model, options = td.Model((n, n)), options_for(cache, settings)
    if not end:
        ground = td.ground_state(model, **options)
        return ground.as_dict() | {"energy_limit": ground.convergence.limit}
    return td.simulate(model, TIMES[end >= TIMES], **options).as_dict()


def walked_wide(n: int, cache: Path, draw: int, **settings: Any) -> Values:
    """At a place that the surface was built without."""
    return placed(td.simulate(*wide_case(n, draw), **options_for(cache, settings)))


def walked_tweezer(n: int, cache: Path, depth: float, **settings: Any) -> Values:
    """At the paper's point, but in a Gaussian well."""
    model = td.Model((n, n), td.Tweezer(0.615, 1.63, depth))
    return placed(td.simulate(model, TIMES, **options_for(cache, settings)))


def walked_slope(n: int, cache: Path, end: float, **settings: Any) -> Values:
    """d(ratio)/d ln(kF a2D)"""
    times = TIMES[end >= TIMES]
    found = td.sensitivity(td.Model((n, n)), times, **options_for(cache, settings))
    return {"times": times, "slope": found.jacobian()[:, 0], "error": found.jacobian_error()[:, 0]}


def options_for(cache: Path, settings: Values) -> Values:
    return {"method": td.MonteCarlo(**settings), "cache": cache, "progress": True}

"""Runs that test the error bars. The rule for those was set on other models."""

import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import tdecg_opt as td

Values = dict[str, Any]
TIMES = (0.0, 1.0, 3.0, 10.0)


class Case(NamedTuple):
    model: td.Model
    bases: tuple[int, ...]
    reference: int  # a basis that is large enough to stand for the truth


def _plane(atoms: tuple[int, int], shape: float, *scattering: float, **more: Any) -> td.Model:
    trap = td.Trap(shape**-0.5, shape**0.5)
    return td.Model(atoms, trap, td.Scattering(*scattering), **more)


_TWO, _FOUR = (2, 4, 6, 8, 16), (2, 4, 8, 12, 16, 24)
CASES = {
    "weak": Case(_plane((1, 1), 3, 2.0, -0.15), (1, *_TWO), 28),
    "strong": Case(_plane((1, 1), 1.7, 0.35, -0.12), _TWO, 28),
    "long": Case(_plane((1, 1), 9, 1.0, -0.3), _TWO, 28),
    "quench": Case(_plane((1, 1), 2.5, 1.6, -0.2, protocol=td.Protocol(ln_kf_a=0.9)), (4, 8), 28),
    "odd": Case(_plane((2, 1), 2, 1.1, -0.25, parity="x"), (4, 8, 16), 40),
    "four": Case(_plane((2, 2), 4, 1.8, -0.15), _FOUR, 48),
    "bound": Case(_plane((2, 2), 2.2, 0.9, -0.25), _FOUR, 48),
}


def misses(n: int, basis: int, case: str, bases: list[int], cache: Path) -> Values:
    """For each of the `bases`, the stated errors, and the distances from a finer run in `basis`."""
    model = CASES[case].model
    with warnings.catch_warnings(action="ignore", category=td.AccuracyWarning):
        runs = [td.simulate(model, TIMES, size, cache=cache) for size in bases]
        fine = td.WMethod(runs[0].method.stepper.accuracy / 3)
        truth = td.simulate(model, TIMES, basis, seed=1, stepper=fine, cache=cache)
    widths = [f"width_{axis}" for axis in "xyz"[: model.trap.directions]]
    found = {}
    for kind, names in {
        "energy": ["relative_energy"],
        "ratio": ["aspect_ratio"] * (len(widths) > 1),
        "width": widths,
        "momentum": [f"momentum_{name}" for name in widths],
    }.items():
        true = np.array([getattr(truth, name) for name in names])
        scale = 1 if kind == "energy" else true
        found[f"{kind}_error"] = [np.array([r.error(n) for n in names]) / scale for r in runs]
        values = np.array([[getattr(run, name) for name in names] for run in runs])
        found[f"{kind}_miss"] = np.abs(values - true) / scale
    return found

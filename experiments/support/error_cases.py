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


CASES = {
    "weak": Case(_plane((1, 1), 4, 1.6, -0.25), (2, 4, 6, 9, 16), 28),
    "strong": Case(_plane((1, 1), 1.2, 0.6, -0.05), (1, 3, 5, 7, 12), 28),
    "long": Case(_plane((1, 1), 25, 1.15, -0.2), (3, 6, 10, 16), 28),
    "quench": Case(_plane((1, 1), 2, 1.0, -0.2, protocol=td.Protocol(ln_kf_a=2)), (4, 8, 16), 32),
    "odd": Case(_plane((2, 1), 4, 1.3, -0.2, parity="x"), (3, 6, 12, 24), 56),
    "line": Case(td.Model((2, 1), td.Trap(1), td.Contact(-0.7)), (3, 6, 12), 28),
    "four": Case(_plane((2, 2), 3.3, 1.5, -0.25), (3, 6, 10, 14, 20, 24), 64),
    "bound": Case(_plane((2, 2), 2, 0.7, -0.15), (1, 5, 9, 18, 24), 64),
}


def misses(n: int, basis: int, case: str, bases: list[int], cache: Path) -> Values:
    """For each of the `bases`, the stated errors, and the distances from a finer run in `basis`."""
    model = CASES[case].model
    with warnings.catch_warnings(action="ignore", category=td.AccuracyWarning):
        runs = [td.simulate(model, TIMES, size, cache=cache) for size in bases]
        fine = td.WMethod(runs[0].settings.stepper.accuracy / 3)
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

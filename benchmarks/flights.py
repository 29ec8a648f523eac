"""How often a flight of Monte Carlo ends well."""

import time

import numpy as np

import tdecg_opt as td
from tdecg_opt.runs import job_for

from .timing import show

SEEDS, WALKERS = range(1, 21), 2048  # a quarter of the usual number, which is harder


def survival(unit: float) -> None:
    """Twenty runs of 5+5 to t = 10, in random traps and interactions, without error bars"""
    good = sum(ends_well(seed, unit) for seed in SEEDS)
    print(f"  {good} of {len(SEEDS)} are trusted to their end")


def ends_well(seed: int, unit: float) -> bool:
    shape, ln_kf_a = np.random.default_rng(seed).uniform((1, 0.8), (4, 2))
    model = td.Model((5, 5), td.Trap(shape**-0.5, shape**0.5), td.Scattering(ln_kf_a, -0.2))
    job, start = job_for(model, method=td.MonteCarlo(WALKERS, seed)), time.perf_counter()
    run = job._replace(with_errors=False)(model, np.array([10.0]))
    assert isinstance(run, td.Run)
    doubts = run.doubts
    (ratio,), (retries,) = run.aspect_ratio, run.accuracy.retries
    note = f"ratio {ratio:.3f}, drift {run.energy_drift:.2f}, retries {retries}"
    name = f"ω_y/ω_x = {shape:.2f}, ln(kF a2D) = {ln_kf_a:.2f}"
    show(name, time.perf_counter() - start, unit, " ".join([note, *doubts]))
    return not any(doubts)

"""Whole commands in fresh processes: start, compilation and all."""

import json
import os
import subprocess
import sys
import tempfile
import time

import numpy as np

import tdecg_opt as td

from .timing import show

# A child's peak memory starts at its parent's, so a small process stands between.
LAUNCHER = """
import resource, subprocess, sys
subprocess.run([sys.executable, "-m", "tdecg_opt", *sys.argv[1:]], check=True)
bytes_each = 1 if sys.platform == "darwin" else 1024
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * bytes_each)
"""


def measure(name: str, arguments: str, unit: float, compiled: str | None = None) -> None:
    """It compiles everything, unless the folder `compiled` has it."""
    with tempfile.TemporaryDirectory() as nothing_to_resume:
        names = os.environ | {"JAX_COMPILATION_CACHE_DIR": compiled or nothing_to_resume}
        options = [*arguments.split(), "--json", "--cache", nothing_to_resume]
        start = time.perf_counter()
        done = subprocess.run(
            [sys.executable, "-c", LAUNCHER, *options], capture_output=True, env=names
        )
        taken = time.perf_counter() - start
    if done.returncode:
        raise RuntimeError(f"tdecg {arguments} failed:\n{done.stderr.decode()}")
    result, peak = map(json.loads, done.stdout.splitlines())
    note = f"{peak / 1e9:.2f} GB"
    if "relative_energy" in result:
        note += f", energy {result['relative_energy']:.5f}"
    if "steps" in result:
        note += (
            f", {result['steps']} steps, long-time ratio {result['asymptotic_aspect_ratio']:.4f}"
        )
    show(name, taken, unit, note)


def commands(unit: float) -> None:
    """Whole commands, with their peak memory"""
    with tempfile.TemporaryDirectory() as compiled:
        for name in ("1+1 to t = 30", "the same again, already compiled"):
            measure(name, "expand --atoms 1+1", unit, compiled)
    measure("2+2 to t = 30", "expand --atoms 2+2", unit)


def fit(unit: float) -> None:
    """The README's main job, from the checkout's top folder; and 2 to 10 atoms in another trap"""
    lab, times = td.Lab(2900, 1050), np.array([0.0, 3.0, 12.0])
    model = td.Model((1, 1), lab.trap, lab.at_field(740, (1, 3), 8000))
    rows = [
        (2 * n, time, float(ratio), 0.01)
        for n in range(1, 6)
        for time, ratio in zip(
            times, td.any_trap_surface()(model.with_atoms((n, n)), times), strict=True
        )
    ]
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(f"{folder}/table.txt", rows, header="atoms time ratio error")
        jobs = {
            "three rows, with the picture": "data/synthetic_three_rows.csv --trap-hz 1280,3380",
            "the field from fifteen synthetic rows": f"{folder}/table.txt --trap-hz 2900,1050 "
            "--trap-z-hz 8000 --field 720 --states 1,3",
        }
        for name, job in jobs.items():
            measure(name, f"fit {job} --plot {folder}/fit.png", unit)


def table(unit: float) -> None:
    """A fit of 100,000 synthetic rows, each at its own time"""
    rng, rows = np.random.default_rng(0), []
    for n, count in {1: 20_000, 2: 40_000, 3: 40_000}.items():
        times = rng.uniform(0, 30, count)
        ratios = td.any_trap_surface()(td.Model((n, n)), times) + rng.normal(0, 0.05, count)
        rows.append(np.column_stack([np.full(count, 2 * n), times, ratios, np.full(count, 0.05)]))
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(f"{folder}/table.txt", np.vstack(rows), header="atoms time ratio error")
        measure("read, fit and draw", f"fit {folder}/table.txt --plot {folder}/fit.png", unit)


def expansion(unit: float) -> None:
    """The longest commands"""
    measure("3+3, 48 Gaussians, ground state", "ground", unit)
    measure("3+3, 48 Gaussians, long-time ratio alone", "expand --long-time", unit)
    measure("3+3, 48 Gaussians, to t = 30", "expand --seed 1", unit)


def ten_atoms(unit: float) -> None:
    """Whole runs by Monte Carlo, with their error bars"""
    for atoms in "4+4", "5+5":
        measure(
            f"{atoms}, long-time ratio",
            f"expand --atoms {atoms} --method monte-carlo --long-time",
            unit,
        )

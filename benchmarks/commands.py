"""Whole commands in fresh processes: start, compilation and all."""

import json
import subprocess
import sys
import tempfile
import time

from .timing import show

# A child's peak memory starts at its parent's, so a small process stands between.
LAUNCHER = """
import resource, subprocess, sys
subprocess.run([sys.executable, "-m", "tdecg_opt", *sys.argv[1:]], check=True)
bytes_each = 1 if sys.platform == "darwin" else 1024
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * bytes_each)
"""


def measure(name: str, arguments: str, unit: float) -> None:
    with tempfile.TemporaryDirectory() as nothing_to_resume:
        options = [*arguments.split(), "--json", "--cache", nothing_to_resume]
        start = time.perf_counter()
        done = subprocess.run([sys.executable, "-c", LAUNCHER, *options], capture_output=True)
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
    measure("1+1 to t = 30", "expand --atoms 1+1", unit)
    measure("2+2 to t = 30", "expand --atoms 2+2", unit)
    measure("3+3, 48 Gaussians, ground state", "ground", unit)


def fit(unit: float) -> None:
    """The README's main job, from the checkout's top folder"""
    with tempfile.TemporaryDirectory() as folder:
        job = f"fit data/synthetic_three_rows.csv --plot {folder}/fit.png"
        measure("three rows, with the band's picture", job, unit)


def expansion(unit: float) -> None:
    """The longest command"""
    measure("3+3, 48 Gaussians, to t = 30", "expand --seed 1", unit)

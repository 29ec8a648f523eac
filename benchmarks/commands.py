"""Whole commands in fresh processes: start, compilation and all."""

import json
import os
import subprocess
import sys
import tempfile
import time

from .timing import show


def measure(name: str, arguments: str, unit: float) -> None:
    with tempfile.TemporaryDirectory() as nothing_to_resume:
        command = [sys.executable, "-m", "tdecg_opt", *arguments.split()]
        start = time.perf_counter()
        process = subprocess.Popen(
            [*command, "--json", "--cache", nothing_to_resume],
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
        _, status, usage = os.wait4(process.pid, 0)
        taken = time.perf_counter() - start
    if status or process.stdout is None:
        raise RuntimeError(f"this failed: tdecg {arguments}")
    result = json.load(process.stdout)
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    note = f"{peak / 1e9:.2f} GB, energy {result['relative_energy']:.5f}"
    show(name, taken, unit, note + (f", {result['steps']} steps" if "steps" in result else ""))


def commands(unit: float) -> None:
    """Whole commands, with their peak memory"""
    measure("1+1 to t = 30", "expand --atoms 1+1", unit)
    measure("2+2 to t = 30", "expand --atoms 2+2", unit)
    measure("3+3, 48 Gaussians, ground state", "ground", unit)


def expansion(unit: float) -> None:
    """The longest command"""
    measure("3+3, 48 Gaussians, to t = 30", "expand", unit)

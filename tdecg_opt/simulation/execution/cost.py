"""The time and the memory that a run will take, before it starts."""

import math
import statistics
import sys
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import scipy.linalg

from ...basis import Gaussians
from ...integrals import Operator
from ...model import DoubleGaussian, Model
from ...solvers import Euler, WMethod
from ...solvers.ground.candidates import fresh_shapes
from ...solvers.ground.growth import large_size
from ..job import Job
from .memory import memory_needed
from .progress import Report

# From runs of 2+2 to 5+5 atoms at the paper's point.
HESSIANS_IN_A_STEP, FACTORISATIONS_IN_A_STEP = 1.5, 3.0
STEPS_FOR_A_GROUND_STATE = 190
STEPS_FOR_A_LARGE_ONE = 30  # which is relaxed less, and exchanges no Gaussians
STEPS_FOR_EACH_TIME = 28  # at a tolerance of 1e-3
START_UP = 10.0  # seconds, mostly to compile
RESIDENT = 0.75e9  # bytes
PROBED_MATRIX = 600
PAIRS_FOR_A_CORE = 12  # in the probe. An idle core would make a large machine look slow
LONG_PROBE = 5.0  # seconds. It is not repeated, since compiling is a small part of it


class Cost(NamedTuple):
    """On this machine as it is loaded now, in seconds and bytes. Trust it to a factor of two."""

    ground_state: float
    step: float
    steps: int
    memory: float

    @property
    def total(self) -> float:
        return START_UP + self.ground_state + self.step * self.steps

    def as_dict(self) -> dict[str, Any]:
        return self._asdict() | {"total": self.total}

    def __str__(self) -> str:
        steps = f", then {self.steps} steps of {self.step:.2g} s" * (self.steps > 0)
        parts = f"{duration(self.ground_state)} for the ground state{steps}"
        return f"about {duration(self.total)} ({parts}) and {self.memory / 1e9:.1f} GB"


def estimate_for(job: Job, model: Model, times: np.ndarray | None) -> Cost:
    """Time the kernel and a factorisation at small sizes, and scale them up."""
    basis, stepper, system = job.settings.basis, job.settings.stepper, model.system
    rng = np.random.default_rng(0)
    probed = min(basis, math.isqrt(2 * PAIRS_FOR_A_CORE * max(2, job.kernel.count_cores())))
    shapes = fresh_shapes(rng, probed, system, np.ones(system.directions), 0.05) / (1 + 0.1j)
    state = Gaussians(jnp.ones(probed, complex), jnp.asarray(shapes))
    hamiltonian = Operator.hamiltonian(DoubleGaussian(100, 25), None, system.directions)
    hessian = _seconds(lambda: job.kernel.on(system).hessian(state, hamiltonian))
    matrix = np.eye(PROBED_MATRIX, dtype=complex, order="F") + 1e-3
    factorisation = _seconds(lambda: scipy.linalg.cho_factor(matrix, check_finite=False))

    pairs = basis * (basis + 1) / (probed * (probed + 1))
    cubed = (basis * system.parameters / PROBED_MATRIX) ** 3
    step = HESSIANS_IN_A_STEP * hessian * pairs + FACTORISATIONS_IN_A_STEP * factorisation * cubed
    is_large = basis > large_size(system.exchanges)
    ground = step * (STEPS_FOR_A_LARGE_ONE if is_large else STEPS_FOR_A_GROUND_STATE)
    memory = RESIDENT + memory_needed(system, basis, times is not None)
    if times is None:
        return Cost(ground, step, 0, memory)
    if isinstance(stepper, Euler):
        return Cost(ground, step / 6, round(times[-1] / stepper.step_size), memory)
    stepper = stepper if model.protocol is None else stepper.unrestored()
    finer = (1e-3 / stepper.tolerance) ** (1 / 3) if isinstance(stepper, WMethod) else 10
    steps = STEPS_FOR_EACH_TIME * finer * times[-1] * float(model.trap.mean_frequency)
    return Cost(ground, step, round(steps), memory)


def announcing(report: Report, job: Job, model: Model, times: np.ndarray | None) -> Report:
    """For long runs, print the cost with the first report, when the input has passed its checks."""
    is_due = model.system.total >= 6

    def announce(stage: str, fraction: float) -> None:
        nonlocal is_due
        if is_due:
            is_due = False
            print(f"one run from nothing takes {estimate_for(job, model, times)}", file=sys.stderr)
        report(stage, fraction)

    return announce


def _seconds(function: Callable[[], Any]) -> float:
    def once() -> float:
        start = time.perf_counter()
        jax.block_until_ready(function())
        return time.perf_counter() - start

    first = once()
    return first if first > LONG_PROBE else statistics.median(once() for _ in range(3))


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"

"""What a run with Gaussians will cost, from small probes of this machine."""

import math
from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
import scipy.linalg

from ...model import DoubleGaussian, Model
from ...runs import Cost
from ...runs.drive import Stretch
from ...runs.execution.cost import RESIDENT, check_steps, probe_seconds
from ..basis import Gaussians
from ..integrals import Kernel, Operator
from ..settings import Settings, memory_needed
from ..solvers import Stepper, drive_of
from ..solvers.ground.candidates import fresh_shapes
from ..solvers.ground.growth import large_size

# From runs of 2+2 to 5+5 atoms at the paper's point.
HESSIANS_IN_A_STEP, FACTORISATIONS_IN_A_STEP = 1.5, 3.0
STEPS_FOR_A_GROUND_STATE = 190
STEPS_FOR_A_LARGE_ONE = 30  # which is relaxed less, and exchanges no Gaussians
OF_A_LEVEL, OF_ALL_PARITIES = 1.0, 3.0  # the search for levels, in ground states
PROBED_MATRIX = 600
MOST_STEPS, LONG_FLIGHT = 1_000_000, 100.0  # the second in 1/ω
PAIRS_FOR_A_CORE = 12  # in the probe. An idle core would make a large machine look slow


def estimate_for(
    settings: Settings, kernel: Kernel, model: Model, times: np.ndarray | None
) -> Cost:
    """Time the kernel and a factorisation at small sizes, and scale them up."""
    basis, stepper, system = settings.basis, settings.stepper, model.system
    rng = np.random.default_rng(0)
    probed = min(basis, math.isqrt(2 * PAIRS_FOR_A_CORE * max(2, kernel.count_cores())))
    shapes = fresh_shapes(rng, probed, system, np.ones(system.directions), 0.05) / (1 + 0.1j)
    state = Gaussians(jnp.ones(probed, complex), jnp.asarray(shapes))
    hamiltonian = Operator.hamiltonian(DoubleGaussian(100, 25), None, system.directions)
    hessian = probe_seconds(lambda: kernel.on(system).hessian(state, hamiltonian))
    matrix = np.eye(PROBED_MATRIX, dtype=complex, order="F") + 1e-3
    factorisation = probe_seconds(lambda: scipy.linalg.cho_factor(matrix, check_finite=False))

    pairs = basis * (basis + 1) / (probed * (probed + 1))
    cubed = (basis * system.parameters / PROBED_MATRIX) ** 3
    step = HESSIANS_IN_A_STEP * hessian * pairs + FACTORISATIONS_IN_A_STEP * factorisation * cubed
    is_large = basis > large_size(system.exchanges)
    ground = step * (STEPS_FOR_A_LARGE_ONE if is_large else STEPS_FOR_A_GROUND_STATE)
    if model.level:
        ground *= (
            1 + int(np.max(model.level)) * OF_A_LEVEL + OF_ALL_PARITIES * (model.parity is None)
        )
    memory = RESIDENT + memory_needed(system, basis, times is not None)
    if times is None:
        return Cost(ground, step, 0, memory)
    drive = None if model.protocol is None else drive_of(model, model.potential(), float(times[-1]))
    steps = expected_steps(stepper, model, float(times[-1]), drive)
    return Cost(ground, step * stepper.relative_cost, steps, memory)


def expected_steps(
    stepper: Stepper, model: Model, end: float, drive: Sequence[Stretch] | None
) -> int:
    """It refuses too many. Late in a free flight, steps that can grow do so, and hardly count."""
    frequency = float(model.trap.mean_frequency)
    if drive is None:
        spans = [(end, 0.0, True)]
    else:
        stepper = stepper.unrestored()
        spans = [
            (p.end - p.start, p.squared_frequencies(p.start).max(), p.is_free_flight) for p in drive
        ]
    count = 0.0
    for length, square, is_free in spans:
        if is_free and stepper.fixed_step is None:
            length = min(length, LONG_FLIGHT / frequency)
        count += stepper.expected_steps(length, max(frequency, abs(square) ** 0.5 / 2))
    check_steps(count, MOST_STEPS)
    return round(count)

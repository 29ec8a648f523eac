"""What a job will cost, from one step of one block."""

import numpy as np

from ...model import Model
from ...runs import Cost
from ...runs.execution.cost import RESIDENT, probe_seconds
from ...runs.execution.threads import blas_threads_for
from ..ansatz.start import first_guess
from ..solvers.equilibration import FIRST_GUIDE, scattered
from ..solvers.flight import expected_steps
from ..solvers.ground import FROM_NOTHING, MEASUREMENTS, effort
from ..walkers.ensemble import at_rest
from ..walkers.native import default_kernel
from ..walkers.sums import BLOCK, Newton, SweepRequest, sweep_block
from .results import hamiltonian_of
from .solver import LONGER, WalkerSettings, companion_walkers, drive_for

SMALLER = 0.65  # the cost of the next smaller ansatz
SOLVING = 1.5e-10  # seconds for a Newton step, over the cube of the parameters


def estimate_for(
    settings: WalkerSettings, cores: int, model: Model, times: np.ndarray | None
) -> Cost:
    potential = model.potential()
    hamiltonian = hamiltonian_of(model, potential)
    trial = first_guess(model.atoms[0], settings.ansatz, hamiltonian)
    request = SweepRequest(trial, hamiltonian, (0,), FIRST_GUIDE, newton=Newton(True, 0.1, 0.3))
    block, blocks = (
        at_rest(scattered(np.random.default_rng(0), trial, BLOCK)),
        settings.walkers // BLOCK,
    )
    with blas_threads_for(0):
        each = probe_seconds(lambda: sweep_block(default_kernel(), request, block, 0))
    step = each * -(-blocks // cores) + SOLVING * len(trial.parameters) ** 3
    fewer, steps = companion_walkers(settings.walkers) / settings.walkers, 0
    if times is not None:
        stretches = drive_for(model, potential, float(times[-1]))
        steps = expected_steps(np.sqrt(hamiltonian.trap), stretches, settings.step)
    ground = step * (effort(FROM_NOTHING) + MEASUREMENTS) * (1 + SMALLER * fewer)
    memory = memory_needed(model, settings.walkers) + 100 * len(trial.parameters) ** 2 * min(
        cores, 8
    )
    return Cost(ground, step * (1 + SMALLER * (1 + 1 / LONGER) * fewer), steps, RESIDENT + memory)


def memory_needed(model: Model, walkers: int) -> int:
    """The bytes of a few ensembles, and of the groups' shares at some hundred steps."""
    return walkers * (200 * model.system.total + 4000)

"""What a job will cost, from one step of one block."""

import numpy as np

from ...model import Model
from ...runs import Cost
from ...runs.execution.cost import RESIDENT, probe_seconds
from ...runs.execution.threads import blas_threads_for
from ..ansatz.shells import larger_first
from ..ansatz.start import first_guess
from ..solvers.equilibration import FIRST_GUIDE, scattered
from ..solvers.ground import FROM_NOTHING, MEASUREMENTS, effort
from ..solvers.spans import expected_steps, spans_of
from ..walkers.ensemble import at_rest
from ..walkers.kernel import Newton
from ..walkers.native import default_kernel
from ..walkers.sums import BLOCK, SweepRequest, sweep_block
from .results import hamiltonian_of
from .solver import LONGER, WalkerSettings, companion_walkers

SMALLER = 0.65  # the cost of the next smaller ansatz
SOLVING = 5e-11  # seconds for a Newton step, over the cube of the parameters


def estimate_for(
    settings: WalkerSettings, cores: int, model: Model, times: np.ndarray | None
) -> Cost:
    potential = model.potential()
    hamiltonian = hamiltonian_of(model, potential)
    trial = first_guess(larger_first(model.atoms), settings.ansatz, hamiltonian, model.system.odd)
    block = at_rest(scattered(np.random.default_rng(0), trial, BLOCK))

    def seconds(parameters: np.ndarray) -> float:
        own = trial._replace(parameters=parameters)
        request = SweepRequest(own, hamiltonian, (0,), FIRST_GUIDE, newton=Newton(0.1, 0.3))
        with blas_threads_for(0):
            each = probe_seconds(lambda: sweep_block(default_kernel(), request, block, 0))
        return each * -(-settings.walkers // BLOCK // cores) + SOLVING * len(parameters) ** 3

    relaxing, step = seconds(trial.parameters), seconds(trial.parameters + 0j)
    fewer, steps = companion_walkers(settings.walkers) / settings.walkers, 0
    if times is not None:
        spans = spans_of(model, potential, float(times[-1]))
        steps = expected_steps(np.sqrt(hamiltonian.trap), spans, settings.step)
    ground = relaxing * (effort(FROM_NOTHING) + MEASUREMENTS) * (1 + SMALLER * fewer)
    memory = memory_needed(model, settings.walkers) + 100 * len(trial.parameters) ** 2 * min(
        cores, 8
    )
    return Cost(ground, step * (1 + SMALLER * (1 + 1 / LONGER) * fewer), steps, RESIDENT + memory)


def memory_needed(model: Model, walkers: int) -> int:
    """The bytes of a few ensembles, and of the groups' shares at some hundred steps."""
    return walkers * (200 * model.system.total + 4000)

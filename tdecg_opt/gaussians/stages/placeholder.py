"""A result with the right shapes and types, which JAX needs before the job has run."""

import jax.numpy as jnp
from jaxtyping import Array

from ..._version import __version__
from ...model import DoubleGaussian, Model
from ...runs import NO_WIDTHS, Errors, GroundState, Run, Solution, width_names
from ...runs.tail import no_tail
from ..basis import State
from ..reports import Accuracy, Convergence
from ..settings import Settings
from ..solvers import growth_sizes


def placeholder(
    model: Model, times: Array | None, settings: Settings, origin: GroundState | None
) -> Solution:
    return Solution(_result(model, times, settings, origin), no_tail(model.system))


def _result(
    model: Model, times: Array | None, settings: Settings, origin: GroundState | None
) -> Run | GroundState:
    system = model.system
    basis, stages = settings.basis, growth_sizes(settings.basis, system.exchanges)
    if origin is not None:
        first = len(origin.state.weights)
        stages = [first, *stages[stages > first]]
    stages = [basis] if model.level else stages
    number, sizes = jnp.zeros(()), jnp.zeros(len(stages))
    shapes = jnp.zeros((basis, *system.shape), complex)
    state = State(jnp.zeros(basis, complex), shapes, jnp.zeros(system.directions, complex), system)
    names = width_names(system.directions)
    ground = GroundState(
        model=model,
        potential=DoubleGaussian(0, 0) if model.is_calibrated else model.potential(),
        state=state,
        **NO_WIDTHS | dict.fromkeys(("relative_energy", "release_energy", *names), number),
        convergence=Convergence(sizes.astype(int), sizes, number.astype(bool)),
        seed=settings.seed,
        errors=Errors.unknown(model),
        contact=number,
    )
    if times is None:
        return ground
    series = jnp.zeros(len(times))
    return Run(
        ground=ground,
        method=settings,
        states=(state,) * len(times),
        **NO_WIDTHS | dict.fromkeys(("times", *names), series),
        asymptotic_aspect_ratio=number,
        energy_drift=number,
        accuracy=Accuracy(series, series, series, series.astype(int), jnp.zeros(3), number),
        version=__version__,
        errors=Errors.unknown(model, len(times)),
        parts=(),
    )

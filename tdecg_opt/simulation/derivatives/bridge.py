"""Makes a job, which Python drives, a function that JAX can compile, map and differentiate."""

from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax.custom_derivatives import SymbolicZero, zero_from_primal
from jaxtyping import Array, PyTree

from ..._tracing import on_host
from ..._version import __version__
from ...basis import State
from ...errors import InputError
from ...model import DoubleGaussian, Model, Potential
from ...observables import WIDTHS
from ..execution.cost import announcing
from ..execution.parallel import run_all
from ..execution.progress import Report, reporter
from ..job import Job
from ..results import Accuracy, Convergence, GroundState, Run
from ..settings import Settings, checked_times
from .rule import Derivative, Request


class Pipeline(NamedTuple):
    """`function` of the result of `job`, for any model and times."""

    job: Job
    function: Callable[[Any], PyTree]
    derivative: Derivative
    executor: Executor | None
    progress: bool | Report

    def __call__(self, model: Model, times: Array | None) -> PyTree:
        model = jax.tree.map(lambda number: jnp.asarray(number, float), model)
        call = jax.custom_jvp(lambda model, times: self._evaluate(model, times, [])[0])
        call.defjvp(self._differentiate, symbolic_zeros=True)
        return call(model, times)

    def _evaluate(self, model: Model, times: Array | None, indices: list[int]) -> tuple:
        def solve(model: Model, times: Any) -> tuple[PyTree, list[PyTree]]:
            model, times = jax.tree.map(jnp.asarray, model), checked_times(times)
            model.check()
            with reporter(self.progress) as report:
                if self.progress is True:
                    report = announcing(report, self.job, model, times)
                job = self.job._replace(report=report)
                if not indices:
                    return self.function(*run_all([(job, model, times, None)], None)), []
                request = Request(job, model, times, self.function, indices, self.executor)
                return self.derivative.evaluate(request)

        def like() -> tuple[PyTree, list[PyTree]]:
            value = jax.eval_shape(self.function, _placeholder(model, times, self.job.settings))
            return value, [value] * len(indices)

        return on_host(solve, like, model, times)

    def _differentiate(self, primals: tuple, tangents: tuple) -> tuple[PyTree, PyTree]:
        """Multiply by the Jacobian, which is linear, and so serves forward and reverse mode."""
        if not isinstance(tangents[1], SymbolicZero | None):
            raise InputError("there is no derivative with respect to the times, only the model")
        changes, offset = {}, 0
        for leaf, primal in zip(*map(jax.tree.leaves, (tangents[0], primals[0])), strict=True):
            if not isinstance(leaf, SymbolicZero):
                changes |= {offset + k: change for k, change in enumerate(jnp.ravel(leaf))}
            offset += primal.size
        value, columns = self._evaluate(primals[0], primals[1], list(changes))

        def combine(leaf: Array, *slopes: Array) -> Any:
            if not slopes or not jnp.issubdtype(leaf.dtype, jnp.inexact):
                return zero_from_primal(leaf, symbolic_zeros=True)
            return sum(s * change for s, change in zip(slopes, changes.values(), strict=True))

        return value, jax.tree.map(combine, value, *columns)


def _placeholder(model: Model, times: Array | None, settings: Settings) -> Run | GroundState:
    """A result with the right shapes and types."""
    basis, system = settings.basis, model.system
    number, sizes = jnp.zeros(()), jnp.zeros((basis + 1) // 2)
    shapes = jnp.zeros((basis, *system.shape), complex)
    state = State(jnp.zeros(basis, complex), shapes, jnp.zeros(system.directions, complex), system)
    is_calibrated = not isinstance(model.interaction, Potential)
    ground = GroundState(
        model=model,
        potential=DoubleGaussian(0, 0) if is_calibrated else model.potential(),
        state=state,
        **dict.fromkeys(("relative_energy", "release_energy", *WIDTHS), number),
        convergence=Convergence(sizes.astype(int), sizes, number.astype(bool)),
        seed=settings.seed,
    )
    if times is None:
        return ground
    series = jnp.zeros(len(times))
    return Run(
        ground=ground,
        settings=settings,
        states=(state,) * len(times),
        **dict.fromkeys(("times", *WIDTHS), series),
        asymptotic_aspect_ratio=number,
        energy_drift=number,
        accuracy=Accuracy(series, series, series, series.astype(int), jnp.zeros(3), number),
        version=__version__,
    )

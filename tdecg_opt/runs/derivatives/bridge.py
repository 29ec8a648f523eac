"""Makes a job, which Python drives, a function that JAX can compile, map and differentiate.

The derivative is a linear map that is evaluated late. So the rule learns whether JAX wants it
forward or in reverse, and for how many vectors, before it spends any runs.
"""

import contextlib
import dataclasses
import functools
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.core
import jax.numpy as jnp
import numpy as np
from jax.custom_derivatives import SymbolicZero, zero_from_primal
from jaxtyping import Array, PyTree

from ..._support.linear import linear_map, refuse_second_order
from ..._support.tracing import is_compiling, is_traced, on_host
from ...errors import InputError
from ...model import Model
from ...model.model import without_traced_lab
from ..execution.progress import Report, reporter
from ..job import Job
from ..method import Solution
from ..times import checked_times
from .closures import check_closure, refusing_closures, types_of
from .jacobian import Jacobian
from .rule import Derivative, Request


class Pipeline(NamedTuple):
    """`function` of the result of `job`, for any model and times."""

    job: Job
    function: Callable[[Any], PyTree]
    derivative: Derivative
    executor: Executor | None
    progress: bool | Report
    remembered: dict[bytes, dict] | None = None  # inside a derivative: the last model's memory

    def __call__(self, model: Model, times: Array | None) -> PyTree:
        model = jax.tree.map(lambda number: jnp.asarray(number, float), without_traced_lab(model))
        model = self._resolved(model)
        check_closure(self.function, lambda: self.job.placeholder(model, times).result)
        call = jax.custom_jvp(lambda model, times: self._solve(model, times)[0])
        call.defjvp(self._differentiate, symbolic_zeros=True)
        return call(model, times)

    def _resolved(self, model: Model) -> Model:
        """The parity sets the result's shapes. Under `grad` there are numbers to find it from."""
        plain = jax.lax.stop_gradient(model)
        if is_compiling() or is_traced(plain) or not self.job.method.is_open(plain):
            return model
        with jax.core.eval_context(), reporter(self.progress) as report:
            self.job.check(plain, None)
            found = self.job._replace(report=report).resolved(plain)
        return dataclasses.replace(
            model, parity=found.parity, level=found.level, rivals=found.rivals
        )

    @contextlib.contextmanager
    def _request(self, model: Model, times: Any, announces: bool = False) -> Iterator[Request]:
        model = jax.tree.map(jnp.asarray, model)
        model.check()
        times = checked_times(times, model)
        with reporter(self.progress) as report:
            job = self.job._replace(report=report)
            if announces and self.progress is True:
                job = job.announcing(model, times)
            function, memory = refusing_closures(self.function), self._memory(model, times)
            yield Request(job, model, times, function, [], self.executor, memory)

    def _memory(self, model: Model, times: np.ndarray | None) -> dict:
        remembered = {} if self.remembered is None else self.remembered
        key = b"".join(np.asarray(x).tobytes() for x in jax.tree.leaves((model, times)))
        if key not in remembered:
            remembered.clear()
        return remembered.setdefault(key, {})

    def _solve(
        self, model: Model, times: Array | None, indices: Sequence[int] = ()
    ) -> tuple[PyTree, Solution]:
        """The value and the solution. Slopes in these numbers of the model will be needed."""

        def solve(model: Model, times: Any) -> tuple[PyTree, Solution]:
            with self._request(model, times, announces=True) as request:
                self.job.check(request.model, request.times)
                request = request._replace(indices=indices)
                solution = self.derivative.solve(request) if indices else request.solve()
                if (found := solution.result.model.parity) != model.parity:
                    raise InputError(
                        f"the ground state is odd in {found}, which jit and vmap must know before "
                        f"it is found: give Model(..., parity={found!r})"
                    )
                if solution.result.model.rivals != model.rivals:
                    raise InputError(
                        "the ground state is degenerate, which jit and vmap must know before it is "
                        'found: name the member that you mean, as in Model(..., parity="even")'
                    )
                return request.function(solution.result), solution

        def like() -> tuple[PyTree, Solution]:
            solution = self.job.placeholder(model, times)
            return types_of(self.function, solution.result), solution

        return on_host(solve, like, model, times)

    def _differentiate(self, primals: tuple, tangents: tuple) -> tuple[PyTree, PyTree]:
        self = self._replace(job=self.job._replace(with_errors=False), remembered={})
        # The times are numbered on from the model's numbers.
        leaves = list(zip(jax.tree.leaves(tangents), jax.tree.leaves(primals), strict=True))
        is_moved = [not isinstance(tangent, SymbolicZero) for tangent, _ in leaves]
        indices = np.flatnonzero(np.repeat(is_moved, [primal.size for _, primal in leaves]))
        changes = [
            jnp.ravel(tangent) for tangent, _ in leaves if not isinstance(tangent, SymbolicZero)
        ]
        own = indices[indices < sum(leaf.size for leaf in jax.tree.leaves(primals[0]))].tolist()
        once = jax.custom_jvp(lambda model, times: self._solve(model, times, own))
        once.defjvp(refuse_second_order)
        value, solution = once(*primals)
        outputs, structure = jax.tree.flatten(value)
        slopes = [zero_from_primal(leaf, symbolic_zeros=True) for leaf in outputs]
        inexact = {k: leaf for k, leaf in enumerate(outputs) if eqx.is_inexact_array(leaf)}
        if changes and inexact:
            found = self._applied((primals, solution), indices, changes, list(inexact.values()))
            for place, slope in zip(inexact, found, strict=True):
                slopes[place] = slope
        return value, structure.unflatten(slopes)

    def _applied(
        self, residuals: tuple, indices: np.ndarray, changes: list[Array], like: list[Array]
    ) -> list[Array]:
        types = [(leaf.shape, leaf.dtype) for leaf in like]

        def host(method: Callable[..., Any], types: list, residuals: tuple, stack: list) -> Any:
            def apply(residuals: tuple, stack: list) -> list[np.ndarray]:
                primals, solution = jax.tree.map(jnp.asarray, residuals)
                with self._request(*primals) as request:
                    jacobian = Jacobian(self.derivative, request, solution, indices)
                    return method(jacobian, list(map(np.asarray, stack)))

            shapes = [jax.ShapeDtypeStruct((len(stack[0]), *shape), kind) for shape, kind in types]
            return on_host(apply, lambda: shapes, residuals, stack)

        forward = functools.partial(host, Jacobian.forward, types)
        backward = functools.partial(host, Jacobian.backward, [(indices.shape, np.dtype(float))])
        return linear_map(forward, backward, residuals, [jnp.concatenate(changes)], like)

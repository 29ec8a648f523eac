"""The interface that both kernels share."""

import abc
import contextlib
import copy
import functools
from typing import Any, Literal, NamedTuple, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Inexact

from ...model import System
from ..basis import Gaussians
from .operator import Operator

Task = Literal["elements", "slopes", "metric", "hessian", "moments", "squares"]
Shortcut = Literal["stiffness", "spreads", "diagonal"]  # these follow from the tasks
Shapes = Inexact[Array, "basis directions dim dim"]
AnyShapes = Shapes | np.ndarray
Elements = Inexact[Array, "bras kets"]
Slopes = Inexact[Array, "bras kets parameters"]
ByDirection = Inexact[Array, "bras kets directions"]
Square = Inexact[Array, "size size"]


class KernelCall(NamedTuple):
    task: Task | Shortcut
    is_hermitian: bool = False  # the bras are the kets
    single: bool = False  # the precision of the last result


class Kernel(eqx.Module):
    """Matrix elements of 1 and of an `Operator` H, between normalised Gaussians g.

    Every ket is summed over the signed exchanges of like atoms. ∂_k runs over the tangents of
    `basis.tangent`, the first of which is the Gaussian itself. Real input gives real output.
    """

    system: System | None = eqx.field(static=True, default=None, kw_only=True, repr=False)

    def on(self, system: System) -> Self:
        """The same kernel, for the exchanges and the pairs of this system."""
        bound = copy.copy(self)
        object.__setattr__(bound, "system", system)  # a subclass may have any constructor
        return bound

    def device(self) -> contextlib.AbstractContextManager:
        """A context in which JAX computes where the kernel runs best."""
        return contextlib.nullcontext()

    def count_cores(self) -> int:
        """The number of cores over which it shares out the pairs of Gaussians."""
        return 1

    def system_of(self, shapes: AnyShapes) -> System:
        """The one that it was put `on`; or else that which the shapes suggest."""
        return self.system or System.of_shapes(shapes.shape)

    @abc.abstractmethod
    def integrate(
        self, task: Task, bras: Shapes, kets: Gaussians, forms: Shapes, operator: Operator
    ) -> tuple[Array, ...]:
        """Do one of the tasks below. Bras, kets and forms have one type."""

    def elements(
        self, bras: AnyShapes, kets: AnyShapes, operator: Operator
    ) -> tuple[Elements, Elements]:
        """⟨g_i|g_j⟩ and ⟨g_i|H|g_j⟩."""
        overlap, energy = _run(self, "elements", bras, kets, operator)
        return overlap, energy

    def squares(self, bras: AnyShapes, kets: AnyShapes, operator: Operator) -> Elements:
        """⟨g_i|H²|g_j⟩."""
        return _run(self, "squares", bras, kets, operator)[0]

    def slopes(self, bras: AnyShapes, kets: AnyShapes, operator: Operator) -> tuple[Slopes, Slopes]:
        """⟨∂_k g_i|g_j⟩ and ⟨∂_k g_i|H|g_j⟩."""
        overlap, energy = _run(self, "slopes", bras, kets, operator)
        return overlap, energy

    def metric(
        self, state: Gaussians, operator: Operator, single: bool = False
    ) -> tuple[Slopes, Slopes, Square]:
        """The slopes, and ⟨∂Ψ|∂Ψ⟩ for Ψ = Σ u_j g_j: that one in `single` precision, if asked."""
        return _run(
            self, "metric", state.shapes, state.shapes, operator, state.weights, None, single
        )

    def hessian(
        self, state: Gaussians, operator: Operator
    ) -> tuple[Slopes, Slopes, Square, Square]:
        """All that `metric` gives, and ⟨∂Ψ|H|∂Ψ⟩."""
        return _run(self, "hessian", state.shapes, state.shapes, operator, state.weights)

    def moments(self, state: Gaussians, forms: Shapes) -> Square:
        """⟨∂Ψ|Σ_d xᵀ Q x/2|∂Ψ⟩, where each Gaussian of the ket brings its own symmetric Q."""
        nothing = Operator.zero(self.system_of(state.shapes))
        return _run(self, "moments", state.shapes, state.shapes, nothing, state.weights, forms)[0]

    def stiffness(
        self, state: Gaussians, operator: Operator, forms: Shapes, single: bool = False
    ) -> Square:
        """i ⟨∂Ψ|H|∂Ψ⟩, less the `moments`."""
        shapes, weights = state.shapes + 0j, state.weights
        return _run(self, "stiffness", shapes, shapes, operator, weights, forms, single)[0]

    def spreads(self, shapes: AnyShapes) -> tuple[Elements, ByDirection, ByDirection]:
        """⟨g_i|g_j⟩; and for each direction ⟨g_i|x·x|g_j⟩ and ⟨g_i|x·p + p·x|g_j⟩."""
        shapes, nothing = shapes + 0j, Operator.zero(self.system_of(shapes))
        return _run(self, "spreads", shapes, shapes, nothing)

    def diagonal(self, shapes: AnyShapes, operator: Operator) -> tuple[Array, Array]:
        """The `elements` of each Gaussian with itself."""
        return _run(self, "diagonal", shapes, shapes, operator)

    def numbers(
        self,
        task: Task | Shortcut,
        bras: np.ndarray,
        kets: np.ndarray,
        operator: Operator,
        weights: np.ndarray | None = None,
    ) -> tuple[np.ndarray, ...]:
        """Any task, in NumPy, for a search that Python drives."""
        return tuple(map(np.asarray, _run(self, task, bras, kets, operator, weights)))

    def perform(
        self,
        request: KernelCall,
        bras: Shapes,
        kets: Gaussians,
        forms: Shapes,
        operator: Operator,
    ) -> tuple[Array, ...]:
        """Any task, from those that `integrate` does. A kernel may know a shorter way."""
        match request.task:
            case "stiffness":
                energy = self.integrate("hessian", bras, kets, forms, operator)[3]
                results = (1j * energy - self.moments(kets, forms),)
            case "spreads":
                results = self._spreads(bras)
            case "diagonal":
                alone = jax.lax.map(lambda g: self.elements(g[None], g[None], operator), bras)
                results = tuple(each[:, 0, 0] for each in alone)
            case task:
                results = self.integrate(task, bras, kets, forms, operator)
        last = results[-1]
        return *results[:-1], last.astype(single_of(last.dtype)) if request.single else last

    def _spreads(self, shapes: Shapes) -> tuple[Elements, ByDirection, ByDirection]:
        """A chirp exp(−i x·x/2) adds x·x − (x·p + p·x) to p·p."""
        squares, flows = [], []
        for axis in np.eye(shapes.shape[1]):
            chirped = shapes + 1j * axis[:, None, None] * np.eye(shapes.shape[-1])
            overlap, square = self.elements(shapes, shapes, Operator.quadratic(0 * axis, 2 * axis))
            motion = Operator.quadratic(2 * axis, 0 * axis)
            before, after = (self.elements(each, each, motion)[1] for each in (shapes, chirped))
            squares.append(square)
            flows.append(before + square - after)
        return overlap, jnp.stack(squares, axis=-1), jnp.stack(flows, axis=-1)  # pyright: ignore[reportPossiblyUnboundVariable]


def single_of(dtype: Any) -> np.dtype:
    return np.dtype(np.complex64 if jnp.issubdtype(dtype, np.complexfloating) else np.float32)


def _run(
    kernel: Kernel,
    task: Task | Shortcut,
    bras: AnyShapes,
    kets: AnyShapes,
    operator: Operator,
    weights: Array | np.ndarray | None = None,
    forms: AnyShapes | None = None,
    single: bool = False,
) -> tuple:
    # With its defaults made out here, the native kernel is a bare call, which compiles in no time.
    # The tasks that have no forms do not read them.
    ones = np.ones(len(kets), kets.dtype)
    arrays = (bras, kets, ones if weights is None else weights, kets if forms is None else forms)
    return _compiled(kernel, KernelCall(task, bras is kets, bool(single)), arrays, operator)


@functools.partial(jax.jit, static_argnums=1)
def _compiled(kernel: Kernel, request: KernelCall, arrays: tuple, operator: Operator) -> tuple:
    bras, kets, weights, forms = (jnp.asarray(x, jnp.result_type(*arrays, float)) for x in arrays)
    return tuple(kernel.perform(request, bras, Gaussians(weights, kets), forms, operator))

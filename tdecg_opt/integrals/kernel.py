"""The interface that both kernels share."""

import abc
import contextlib
import copy
import functools
from typing import Literal, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Inexact

from ..basis import Gaussians
from ..model import System
from .operator import Operator

Task = Literal["elements", "slopes", "metric", "hessian", "moments", "squares"]
Shapes = Inexact[Array, "basis directions dim dim"]
AnyShapes = Shapes | np.ndarray
Elements = Inexact[Array, "bras kets"]
Slopes = Inexact[Array, "bras kets parameters"]
Square = Inexact[Array, "size size"]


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
        """Within this, JAX computes where the kernel runs best."""
        return contextlib.nullcontext()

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

    def metric(self, state: Gaussians, operator: Operator) -> tuple[Slopes, Slopes, Square]:
        """The slopes, and ⟨∂Ψ|∂Ψ⟩ for Ψ = Σ u_j g_j."""
        return _run(self, "metric", state.shapes, state.shapes, operator, state.weights)

    def hessian(
        self, state: Gaussians, operator: Operator
    ) -> tuple[Slopes, Slopes, Square, Square]:
        """All that `metric` gives, and ⟨∂Ψ|H|∂Ψ⟩."""
        return _run(self, "hessian", state.shapes, state.shapes, operator, state.weights)

    def moments(self, state: Gaussians, forms: Shapes) -> Square:
        """⟨∂Ψ|Σ_d xᵀ Q x/2|∂Ψ⟩, where each Gaussian of the ket brings its own symmetric Q."""
        nothing = Operator.zero(self.system_of(state.shapes))
        return _run(self, "moments", state.shapes, state.shapes, nothing, state.weights, forms)[0]


def _run(
    kernel: Kernel,
    task: Task,
    bras: AnyShapes,
    kets: AnyShapes,
    operator: Operator,
    weights: Array | None = None,
    forms: AnyShapes | None = None,
) -> tuple:
    # With its defaults made out here, the native kernel is a bare call, which compiles in no time.
    # A growing basis needs one for every size. The tasks that have no forms do not read them.
    ones = np.ones(len(kets), kets.dtype)
    arrays = (bras, kets, ones if weights is None else weights, kets if forms is None else forms)
    return _compiled(kernel, task, arrays, operator)


@functools.partial(jax.jit, static_argnums=1)
def _compiled(kernel: Kernel, task: Task, arrays: tuple, operator: Operator) -> tuple:
    bras, kets, weights, forms = (jnp.asarray(x, jnp.result_type(*arrays, float)) for x in arrays)
    return tuple(kernel.integrate(task, bras, Gaussians(weights, kets), forms, operator))

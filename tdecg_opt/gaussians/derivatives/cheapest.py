"""The choice between the adjoint and differences."""

import contextlib
from collections.abc import Callable, Sequence

from jaxtyping import PyTree

from ...runs import (
    CentralDifference,
    Derivative,
    Gradient,
    NotApplicableError,
    Request,
    Run,
    Slopes,
    Solution,
)
from ..integrals import Kernel
from .adjoint import Adjoint
from .times import time_columns


class Cheapest(Derivative):
    """What `Automatic` stands for, which describes it."""

    kernel: Kernel

    def forward(self, request: Request, solution: Solution | None = None) -> Slopes:
        if request.times is None:
            with contextlib.suppress(NotApplicableError):
                return Adjoint().forward(request, solution)
        return CentralDifference().forward(request, solution)

    def reverse(
        self, request: Request, solution: Solution, cotangents: list[PyTree]
    ) -> list[Gradient] | None:
        if len(request.indices) <= len(cotangents):
            return None
        try:
            gradients = Adjoint().reverse(request, solution, cotangents)
        except NotApplicableError:
            return None
        return None if any(gradient.failure for gradient in gradients or ()) else gradients

    def in_times(self, run: Run, function: Callable[[Run], PyTree], indices: Sequence[int]) -> list:
        return time_columns(run, function, indices, self.kernel)

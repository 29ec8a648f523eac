"""The choice between the adjoint and differences."""

import contextlib

import numpy as np
from jaxtyping import PyTree

from ...runs import (
    CentralDifference,
    Derivative,
    GroundState,
    NotApplicableError,
    Request,
    Solution,
)
from ...runs.derivatives.gradient import delivered
from .adjoint import Adjoint


class Cheapest(Derivative):
    """What `Automatic` stands for, which describes it."""

    def evaluate(self, request: Request) -> tuple[PyTree, list[PyTree]]:
        return self.evaluate_with_errors(request)[:2]

    def evaluate_with_errors(self, request: Request) -> tuple[PyTree, list[PyTree], list[PyTree]]:
        if request.times is None:
            with contextlib.suppress(NotApplicableError):
                return Adjoint().evaluate_with_errors(request)
        return CentralDifference().evaluate_with_errors(request)

    def columns(self, request: Request, solution: Solution) -> list[PyTree]:
        try:
            return Adjoint().columns(request, solution)
        except NotApplicableError:
            return CentralDifference().columns(request, solution)

    def rows(
        self, request: Request, solution: Solution, cotangents: list[PyTree]
    ) -> np.ndarray | None:
        count = len(request.indices)
        if isinstance(solution.result, GroundState) or count <= len(cotangents):
            return None
        try:
            gradients = Adjoint().gradients(request, solution, cotangents)
        except NotApplicableError:
            return None
        if any(gradient.failure for gradient in gradients):
            return None
        return delivered(gradients)

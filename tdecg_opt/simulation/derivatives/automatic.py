"""The default rule, which chooses among the others."""

import contextlib

import numpy as np
from jaxtyping import PyTree

from ..expansion import Solution
from ..results import GroundState
from .adjoint import Adjoint
from .central_difference import CentralDifference
from .gradient import delivered
from .rule import Derivative, NotApplicableError, Request

MOST_PARAMETERS_TO_REPEAT = 6


class Automatic(Derivative):
    """The default: the cheaper rule that is accurate for the request.

    That is the `Adjoint` for a ground state, and in reverse mode if the parameters outnumber the
    losses. Otherwise it is `CentralDifference`, which also takes over if the adjoint does not
    apply, or doubts a gradient in six parameters or fewer.
    """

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
        if count <= MOST_PARAMETERS_TO_REPEAT and any(gradient.doubt for gradient in gradients):
            return None
        return delivered(gradients)

"""The default rule, which asks the method."""

import numpy as np
from jaxtyping import PyTree

from ..method import Solution
from .rule import Derivative, Request


class Automatic(Derivative):
    """The default: the cheapest rule that is accurate for the method and the request.

    For Gaussians that is the `Adjoint` for a ground state, and in reverse mode if the parameters
    outnumber the losses. Otherwise it is `CentralDifference`, which also takes over if the adjoint
    does not apply, or if its gradient fails.

    For Monte Carlo, the slopes of the ground energy are mean values, and all others differences.
    """

    def evaluate(self, request: Request) -> tuple[PyTree, list[PyTree]]:
        return self.evaluate_with_errors(request)[:2]

    def evaluate_with_errors(self, request: Request) -> tuple[PyTree, list[PyTree], list[PyTree]]:
        return request.job.method.derivative().evaluate_with_errors(request)

    def columns(self, request: Request, solution: Solution) -> list[PyTree]:
        return request.job.method.derivative().columns(request, solution)

    def rows(
        self, request: Request, solution: Solution, cotangents: list[PyTree]
    ) -> np.ndarray | None:
        return request.job.method.derivative().rows(request, solution, cotangents)

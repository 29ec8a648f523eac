"""The default rule, which asks the method."""

from jaxtyping import PyTree

from ..method import Solution
from .gradient import Gradient
from .rule import Derivative, Request, Slopes


class Automatic(Derivative):
    """The default: the cheapest rule that is accurate for the method and the request.

    For Gaussians that is the `Adjoint` for a ground state, and in reverse mode if the parameters
    outnumber the losses. Otherwise it is `CentralDifference`, which also takes over if the adjoint
    does not apply, or if its gradient fails.

    For Monte Carlo it is a *shadow* for each parameter, which flies on the run's own walkers; or in
    reverse mode an echo, if the parameters outnumber the losses.
    """

    def solve(self, request: Request) -> Solution:
        return request.job.method.derivative().solve(request)

    def forward(self, request: Request, solution: Solution | None = None) -> Slopes:
        return request.job.method.derivative().forward(request, solution)

    def reverse(
        self, request: Request, solution: Solution, cotangents: list[PyTree]
    ) -> list[Gradient] | None:
        return request.job.method.derivative().reverse(request, solution, cotangents)

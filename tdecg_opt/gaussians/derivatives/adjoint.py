"""Gradients by an echo, at a cost that does not grow with the number of parameters."""

from typing import ClassVar

import equinox as eqx
from jaxtyping import PyTree

from ..._support.checks import positive_number
from ...errors import InputError
from ...runs import (
    CentralDifference,
    Derivative,
    Gradient,
    NotApplicableError,
    Request,
    Run,
    Slopes,
    Solution,
    ground_of,
)
from ...runs.derivatives.rule import check_smooth, gaps, pullback_to_run, tracing
from ..defaults import DEFAULTS
from ..settings import kernel_of
from .ground_response import GroundResponse
from .sweep import Sweep


class Adjoint(Derivative):
    """Reverse mode for two more runs, however many parameters there are.

    The loss kicks the final state, once each way, and both are run back to t = 0. The gap between
    their means of ∂H/∂parameter adds up to the gradient. The ground state is differentiated as a
    fixed point, which needs no run at all. Forward mode through a run takes `CentralDifference`.

    It estimates its error. If that is above a quarter of the gradient, or if the ways back miss the
    ground state, the gradient is NaN and an `AccuracyWarning` says why.

    Args:
        kick: the angle by which the state is turned. Noise falls with it, and a bias grows as its
            square. By default 0.02 for two atoms, and 0.15 for more.

    >>> import jax, tdecg_opt as td
    >>> def width(trap):
    ...     model = td.Model((1, 1), trap, td.DoubleGaussian(0, 0))
    ...     return td.simulate(model, [2.0], basis=1, derivative=td.Adjoint()).width_x[0]
    >>> print(jax.grad(width)(td.Trap(1.0, 1.0)).omega_x)  # 3/√40
    0.47
    """

    pays_for_each_output: ClassVar = True
    kick: float | None = eqx.field(static=True)

    def __init__(self, kick: float | None = None) -> None:
        self.kick = None if kick is None else positive_number("kick", kick)
        if self.kick is not None and self.kick > 0.5:
            raise InputError(f"kick is an angle of at most 0.5, not {kick}")

    def forward(self, request: Request, solution: Solution | None = None) -> Slopes:
        """The error of a ground state's slope is the gap between two dampings of its response."""
        if request.times is not None:
            return CentralDifference().forward(request, solution)
        _check_pure(request)
        ground = ground_of((solution or request.solve()).result)
        check_smooth(request.function, ground)
        response = GroundResponse(ground, kernel_of(request.job.method))
        found, other = (response.columns(request.function, request.indices, k) for k in (0, 1))
        return Slopes(request.function(ground), found, gaps(found, other))

    def reverse(
        self, request: Request, solution: Solution, cotangents: list[PyTree]
    ) -> list[Gradient] | None:
        if request.times is None:
            return None
        kernel_of(request.job.method)  # refuse another method
        _check_pure(request)
        if doubt := isinstance(solution.result, Run) and solution.result.accuracy.doubt:
            raise NotApplicableError(f"the adjoint has no state to start from, since {doubt}")
        angle = self.kick or DEFAULTS[request.model.system.total].kick
        with tracing("the function given to observe"):
            on_run = list(map(pullback_to_run(request.function, solution.result), cotangents))
        sweep = Sweep(request, solution, angle)
        return [sweep.gradient(cotangent) for cotangent in on_run]


def _check_pure(request: Request) -> None:
    if request.model.fidelity is not None or request.model.rivals:
        raise NotApplicableError(
            "the adjoint follows no mixture, and no degenerate level: take CentralDifference()"
        )

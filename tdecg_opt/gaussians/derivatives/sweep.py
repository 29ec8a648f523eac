"""From the cotangent of a run to a gradient: directly, through the ground state, and by echoes."""

import dataclasses

import jax
import numpy as np
from jax.flatten_util import ravel_pytree

from ...runs import Gradient, Request, Run, Solution, natural_steps
from ...runs.derivatives.pullback import calibrations_along, check_stages, jumps_of
from ...runs.derivatives.rule import contracted, is_zero
from ...runs.drive import free_flight
from ...runs.execution.parallel import run_each
from ..observables import relative_overlap
from ..settings import kernel_of
from ..solvers import Piece, drive_of
from .centre import CentreAdjoint
from .echo import Way, echo
from .ground_response import GroundResponse
from .kicks import Kick, kicks_for, with_sum_rule

# The error, as a share of all that adds up to a slope. The factors are from two traps of 2+2 atoms.
NOISE = 0.15  # times how far the ways back strayed, over the angle of the kick
BIAS = 2.0  # times that angle, squared
FLOOR = 0.005  # for the basis


class Sweep:
    """What the gradients of all losses of one run have in common."""

    def __init__(self, request: Request, solution: Solution, angle: float) -> None:
        self.request, self.solution, self.angle = request, solution, angle
        model, run = request.model, solution.result
        assert isinstance(run, Run)
        self.run, end = run, float(run.times[-1])
        self.kernel = kernel_of(request.job.method).on(model.system)
        self.response = GroundResponse(run.ground, self.kernel)
        self.scales = np.abs(ravel_pytree(natural_steps(model))[0])[np.array(request.indices)]
        potential = run.ground.potential
        if model.protocol is None:
            self.drive = [Piece(*free_flight(model, potential, end or 1.0))]
        else:
            self.drive = drive_of(model, potential, end)
            check_stages(model, self.drive)
        self.calibrations = calibrations_along(model, potential, self.drive)
        self.jumps = jumps_of(model, end)

    def gradient(self, cotangent: Run) -> Gradient:
        indices = np.array(self.request.indices)
        if not all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(cotangent)):
            return Gradient(np.nan * self.scales, np.nan * self.scales, self.scales, 1.0)
        cotangent = with_sum_rule(self.solution, cotangent)
        values = np.array(ravel_pytree(cotangent.model)[0], float)
        errors, overlap = np.zeros_like(values), 1.0

        on_ground = dataclasses.replace(cotangent.ground, model=None)
        if not is_zero(on_ground):
            moving = [index for index in indices if self.response.numbers[:, index].any()]
            loss = lambda ground: contracted(on_ground, dataclasses.replace(ground, model=None))  # noqa: E731
            values[moving] += self.response.columns(loss, moving)

        kicks, spread = kicks_for(self.solution, cotangent, self.kernel)
        if kicks:
            moved, errors, overlap = self._echoes(kicks, self.angle / (spread or 1.0))
            values += moved
        return Gradient(values[indices], errors[indices], self.scales, overlap)

    def _echoes(self, kicks: list[Kick], strength: float) -> tuple[np.ndarray, np.ndarray, float]:
        job, model, run = self.request.job, self.request.model, self.run
        last = run.states[int(np.abs(np.asarray(run.times) - kicks[-1].time).argmin())]
        way = Way(model, last.gaussians, kicks, self.drive, self.jumps, self.calibrations)
        sides = run_each(echo, [(job, way, strength), (job, way, -strength)], self.request.executor)
        (up, up_overlap), (down, down_overlap) = (self.response.turns(side.state) for side in sides)
        from_ground = ((up / up_overlap).imag - (down / down_overlap).imag) / strength
        centre = CentreAdjoint(model, self.drive, kicks).initial
        centre = centre @ self.response.numbers[: len(centre)]
        shares = np.vstack([sides[0].gradients + sides[1].gradients, from_ground[0], centre])

        # Each side arrives as Ψ0 + a. The part of a that is odd in the kick is the signal.
        crossed = relative_overlap(self.kernel, sides[0].state, sides[1].state)
        mixed = (complex(crossed) / (up_overlap * down_overlap.conjugate())).real - 1
        own = (abs(up_overlap) ** -2 + abs(down_overlap) ** -2) / 2 - 1
        stray, angle = np.sqrt(np.abs([own + mixed, own - mixed]) / 2)
        turn = min(max(angle, self.angle / 10), self.angle)  # strayed sides pass for a large angle
        share = np.linalg.norm([NOISE * stray / turn, BIAS * turn**2, FLOOR])
        scale = np.hypot(shares.sum(axis=0), np.linalg.norm(shares, axis=0) / 4)
        errors = np.hypot(share * scale, from_ground[0] - from_ground[1])
        return shares.sum(axis=0), errors, float((1 + stray**2) ** -0.5)

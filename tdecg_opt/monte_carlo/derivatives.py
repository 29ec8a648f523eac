"""Derivatives: mean values for the ground state's energy, and differences for all else."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree
from jaxtyping import PyTree

from ..model import Model
from ..runs import (
    CentralDifference,
    Gradient,
    GroundState,
    Request,
    Run,
    Solution,
    ground_of,
    unit_steps,
)
from ..runs.derivatives.rule import check_smooth, contracted, difference
from ..runs.results import with_state
from .stages.results import hamiltonian_of

NUDGE = 1e-3  # of a natural step, or of 1/ω


class MeansAndDifferences(CentralDifference):
    """The energy's slope is the mean of the Hamiltonian's, by Hellmann and Feynman.

    That has far less noise than a difference of two energies, and needs no further run.
    """

    def adjusted(self, ground: GroundState, side: Any, index: int, shift: float) -> Any:
        """Both sides are raised by the slope's noise, which so becomes the error of the rule."""
        slope, noise = energy_slope(ground, index)
        energy = ground.relative_energy + shift * slope + abs(shift) * noise
        return eqx.tree_at(lambda result: ground_of(result).relative_energy, side, energy)

    def reverse(
        self, request: Request, solution: Solution, cotangents: list[PyTree]
    ) -> list[Gradient] | None:
        """If the function is the result itself, and no more of it counts than that energy."""
        result = solution.result
        if request.function(result) is not result:
            return None
        unknown = jax.tree.map(lambda x: x * np.nan if eqx.is_inexact_array(x) else x, result)
        ground, columns, noises, steps = ground_of(result), [], [], []
        for index in request.indices:
            (step, sides), (slope, noise) = (
                _nudged(result.model, index),
                energy_slope(ground, index),
            )
            ends = []
            for model, shift in zip(sides, (-step * slope, step * slope), strict=True):
                known = model, model.potential(), ground.relative_energy + shift
                ends.append(eqx.tree_at(_known_parts, unknown, known))
            columns.append(difference(result, ends[0], ends[1], 2 * step))
            noises.append(noise)
            steps.append(step / NUDGE)
        gradients = [
            Gradient(
                np.array([contracted(cotangent, column) for column in columns]),
                np.abs(ground_of(cotangent).relative_energy) * np.array(noises),
                np.array(steps),
            )
            for cotangent in cotangents
        ]
        return gradients if all(np.isfinite(each.values).all() for each in gradients) else None

    def in_times(self, run: Run, function: Callable[[Run], PyTree], indices: Sequence[int]) -> list:
        """The walkers measure the rates of the widths in position. Those of all else are NaN."""
        check_smooth(function, run)
        value, step = function(run), NUDGE**2 / float(run.model.trap.mean_frequency)
        sides = ([function(_later(run, k, shift)) for shift in (-step, step)] for k in indices)
        return [difference(value, low, high, 2 * step) for low, high in sides]


def energy_slope(ground: GroundState, index: int) -> tuple[float, float]:
    """The slope of the relative energy in one of the model's numbers, and its noise."""
    step, sides = _nudged(ground.model, index)
    low, high = (hamiltonian_of(side, side.undriven().potential()).numbers for side in sides)
    change, report = (high - low) / (2 * step), ground.convergence
    return float(report.forces @ change), float(np.sqrt(abs(change @ report.covariance @ change)))


def _later(run: Run, index: int, shift: float) -> Run:
    state = run.states[index]
    widths = jnp.stack([state.widths[0] + shift * run.accuracy.speeds[index], jnp.full(2, np.nan)])
    state = dataclasses.replace(jax.tree.map(lambda x: x * np.nan, state), widths=widths)
    return with_state(run, index, run.times[index] + shift, state, widths.ravel())


def _nudged(model: Model, index: int) -> tuple[float, list[Model]]:
    numbers, rebuild = ravel_pytree(model)
    step = NUDGE * float(ravel_pytree(unit_steps(model))[0][index])
    return step, [rebuild(numbers.at[index].add(shift)) for shift in (-step, step)]


def _known_parts(result: Run | GroundState) -> tuple:
    ground = ground_of(result)
    return ground.model, ground.potential, ground.relative_energy

"""Rules for the derivative of a result with respect to the numbers of its model."""

import abc
import dataclasses
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree
from jaxtyping import PyTree

from .._checks import positive_number
from ..basis import State
from ..errors import InputError
from ..model import (
    DoubleGaussian,
    GaussianSum,
    Interaction,
    Model,
    Protocol,
    Quasi2D,
    Scattering,
    Trap,
)
from ..solvers import drive_of
from .job import Job
from .parallel import run_all
from .results import Accuracy, Convergence, GroundState


class Request(NamedTuple):
    """Asks for `function` of a job's result, and its derivatives in some of the model's numbers."""

    job: Job
    model: Model
    times: np.ndarray | None
    function: Callable[[Any], PyTree]
    indices: Sequence[int]  # into the flattened model
    executor: Executor | None


class Derivative(eqx.Module):
    """A rule that stands behind `jax.grad` and its kin."""

    @abc.abstractmethod
    def evaluate(self, request: Request) -> tuple[PyTree, list[PyTree]]:
        """The value, and one derivative of the same structure for each index."""

    def evaluate_with_errors(self, request: Request) -> tuple[PyTree, list[PyTree], list[PyTree]]:
        """The same, and an estimate of each derivative's error: NaN, unless a rule has one."""
        value, slopes = self.evaluate(request)
        return value, slopes, jax.tree.map(lambda slope: np.full(np.shape(slope), np.nan), slopes)


class CentralDifference(Derivative):
    """The default: two more runs for each parameter, over a step of physical size.

    Both are relaxed from the same ground state. Single Gaussians move chaotically, so this smooth
    slope is the useful one; for the same reason the numbers inside a `State` get NaN. To
    differentiate a function of the states, pass it to `observe`.

    Args:
        scale: multiplies the steps of `natural_steps`.
    """

    scale: float = eqx.field(static=True)

    def __init__(self, scale: float = 1.0) -> None:
        self.scale = positive_number("scale", scale)

    def evaluate(self, request: Request) -> tuple[PyTree, list[PyTree]]:
        value, sides = self.sample(request)
        return value, [difference(value, low, high, 2 * step) for low, high, step in sides]

    def evaluate_with_errors(self, request: Request) -> tuple[PyTree, list[PyTree], list[PyTree]]:
        """The error is half the gap between the two one-sided slopes: noise and curvature."""
        value, sides = self.sample(request)
        below = [difference(value, low, value, 2 * step) for low, _, step in sides]
        above = [difference(value, value, high, 2 * step) for _, high, step in sides]
        gaps = jax.tree.map(lambda a, b: np.abs(a * 1.0 - b), above, below)
        return value, jax.tree.map(np.add, above, below), gaps

    def sample(self, request: Request) -> tuple[PyTree, list[tuple[PyTree, PyTree, float]]]:
        """The value; and for each index the values below and above, and the step."""
        job, model, times, function, indices, executor = request
        steps = self.scale * ravel_pytree(natural_steps(model))[0]
        pairs = [_neighbours(model, index, float(steps[index]), times) for index in indices]
        ground = job(model, None)
        assert isinstance(ground, GroundState)
        shapes, undriven = np.asarray(ground.state.shapes.real), ravel_pytree(model.undriven())[0]
        tasks = [
            (job, side, times, shapes if index < len(undriven) else ground)
            for index, (*sides, _) in zip(indices, pairs, strict=True)
            for side in sides
        ]
        results = map(function, run_all([(job, model, times, ground), *tasks], executor))
        return next(results), [(next(results), next(results), step) for *_, step in pairs]


def natural_steps(model: Model) -> Model:
    """For each number of a model, a change that is well above the noise and still linear.

    More atoms have more noise and smoother results, so their steps are larger.
    """
    steps = Model(model.atoms, Trap(*(0.03 * model.trap.frequencies)), _steps(model.interaction))
    if model.protocol is not None:
        sizes = steps.channels() | {"trap": 0.03, "strength": 0.005}
        channels = {
            name: [stage.natural_steps(sizes[name]) for stage in stages]
            for name, stages in model.protocol.channels.items()
        }
        steps = dataclasses.replace(steps, protocol=Protocol(**channels))
    return jax.tree.map(lambda step: step * (1 if model.atoms == (1, 1) else 2), steps)


def _steps(interaction: Interaction) -> Interaction:
    """Each changes ln a2D by about 0.03, or else is a few per cent of its number."""
    match interaction:
        case Scattering(sigma=sigma):
            return Scattering(0.05, 5 * sigma**2, 0.1 * sigma)
        case Quasi2D(a3d=a3d, omega_z=omega_z, sigma=sigma, unit=unit):
            step = jnp.minimum(0.04 * a3d**2 * unit * omega_z**0.5, 0.2 * jnp.abs(a3d))
            return Quasi2D(step, 0.05 * omega_z, 0.1 * sigma, unit)
        case DoubleGaussian(sigma=sigma):
            return DoubleGaussian(0.005 / sigma**2, 0.002 / sigma**2, 0.005 * sigma)
        case GaussianSum(ranges=ranges):
            return GaussianSum(0.005 / ranges**2, 0.003 * ranges)
        case _:
            return jax.tree.map(lambda x: 0.005 * jnp.where(x == 0, 1, jnp.abs(x)), interaction)


def _neighbours(
    model: Model, index: int, step: float, times: np.ndarray | None
) -> tuple[Model, Model, float]:
    """The models a step below and above. The step shrinks if one cannot be calibrated or driven."""

    def check(model: Model) -> None:
        potential = model.potential()
        if model.protocol is not None and times is not None:
            drive_of(model, potential, float(times[-1]))

    numbers, rebuild = ravel_pytree(model)
    low, high = (rebuild(numbers.at[index].add(change)) for change in (-step, step))
    try:
        check(high)
        check(low)
    except InputError:
        check(model)  # raises if the fault is not the step's
        if numbers[index] == 0:  # a trap that is off cannot be weaker, and its slope is one-sided
            return model, rebuild(numbers.at[index].add(step / 1000)), step / 2000
        if step < 1e-4 * abs(numbers[index]):
            raise
        return _neighbours(model, index, step / 2, times)
    return low, high, step


def difference(like: PyTree, low: PyTree, high: PyTree, distance: float) -> PyTree:
    def slope(node: Any, below: Any, above: Any) -> Any:
        if isinstance(node, State):
            return jax.tree.map(lambda x: np.full_like(x, np.nan), node)
        if isinstance(node, Accuracy | Convergence) or not eqx.is_inexact_array(np.asarray(node)):
            return jax.tree.map(np.zeros_like, node)
        return (np.asarray(above) - np.asarray(below)) / distance

    # A side has no ladder of basis sizes, so the reports take their shapes from `like`.
    whole = State | Accuracy | Convergence
    return jax.tree.map(slope, like, low, high, is_leaf=lambda node: isinstance(node, whole))

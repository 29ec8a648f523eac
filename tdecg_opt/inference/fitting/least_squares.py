"""Least squares for a function that is costly, and a little noisy."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
import scipy.optimize

from ...errors import CalibrationError, ConvergenceError, RangeError

FIRST_RADIUS = 6.0  # this and the next are in units of `scales`
SMALLEST_MOVE = 0.05
OPTAX_STEPS = 2000


class Linear(NamedTuple):
    """The weighted residuals near a point, and whatever else was computed there."""

    point: np.ndarray
    residuals: np.ndarray
    jacobian: np.ndarray
    extra: Any

    def residuals_at(self, point: np.ndarray) -> np.ndarray:
        return self.residuals + self.jacobian @ (point - self.point)


class Minimum(NamedTuple):
    point: np.ndarray
    near: Linear
    converged: bool
    evaluations: int


def minimise(
    linearise: Callable[[np.ndarray], Linear],
    start: np.ndarray,
    scales: np.ndarray,
    bounds: np.ndarray,
    optimiser: optax.GradientTransformation | None,
    max_evaluations: int,
    known: Linear | None = None,
    smallest_move: float = SMALLEST_MOVE,
) -> Minimum:
    """Gauss–Newton in a trust region. The optimiser sees only the linear model, which is free.

    It ends when the next move is a tenth of a standard error, or too small to tell from noise.
    A linear model that is `known` takes the place of the first evaluation. The
    `smallest_move` is taken on the linear model, with no new evaluation.
    """
    near, radius = known or linearise(start), FIRST_RADIUS
    for evaluations in range(1, max_evaluations + 1):
        limits = np.clip((bounds - near.point) / scales, -radius, radius)
        jacobian = near.jacobian * scales
        move, is_minimum = best_move(near.residuals, jacobian, limits, optimiser)
        point, length = np.clip(near.point + scales * move, *bounds), np.abs(move).max()
        if length < min(smallest_move, max(SMALLEST_MOVE, radius / 2)) or (
            np.linalg.norm(jacobian @ move) < 0.1 and length < 1
        ):
            # A region that shrank this far, with χ² still falling, hit an edge or a wrong slope.
            is_stuck = length > 0.99 * radius and np.linalg.norm(jacobian @ move) > 1
            return Minimum(point, near, is_minimum and not is_stuck, evaluations)
        if evaluations == max_evaluations:
            break
        try:
            trial = linearise(point)
        except (CalibrationError, ConvergenceError, RangeError):
            trial = None
        if (
            trial is not None
            and trial.residuals @ trial.residuals < near.residuals @ near.residuals
        ):
            near, radius = trial, min(FIRST_RADIUS, 2 * radius)
        else:
            radius = length / 3
    return Minimum(near.point, near, False, max_evaluations)


def covariance_of(jacobian: np.ndarray, scales: np.ndarray) -> np.ndarray:
    """(JᵀJ)⁻¹, which is huge but finite along what the residuals do not depend on."""
    _, singular, axes = np.linalg.svd(jacobian * scales, full_matrices=len(jacobian) < len(scales))
    singular = np.pad(singular, (0, len(axes) - len(singular)))
    root = axes * scales / np.maximum(singular, 1e-7)[:, None]
    return root.T @ root


def best_move(
    residuals: np.ndarray,
    jacobian: np.ndarray,
    limits: np.ndarray,
    optimiser: optax.GradientTransformation | None = None,
) -> tuple[np.ndarray, bool]:
    """The move that the optimiser finds within the limits, and whether no other is much better."""
    ridge = 1e-6 * np.eye(jacobian.shape[1])  # holds still what the data do not determine
    matrix, goal = np.vstack([jacobian, ridge]), np.append(-residuals, np.zeros(len(ridge)))
    exact = scipy.optimize.lsq_linear(matrix, goal, bounds=tuple(limits), method="bvls").x
    if optimiser is None:
        return exact, True

    def loss(move: jax.Array) -> jax.Array:
        """Scaled to a curvature of at most 1, so that usual learning rates suit it."""
        return jnp.sum((matrix @ move - goal) ** 2) / (2 * np.sum(matrix**2))

    solver = optax.with_extra_args_support(optimiser)

    def step(_: int, carry: tuple) -> tuple:
        move, state, best = carry
        value, gradient = jax.value_and_grad(loss)(move)
        update, state = solver.update(
            gradient, state, move, value=value, grad=gradient, value_fn=loss
        )
        move = optax.projections.projection_box(optax.apply_updates(move, update), *limits)
        return move, state, jnp.where(loss(move) < loss(best), move, best)

    origin = jnp.zeros(len(exact))
    found = np.asarray(
        jax.lax.fori_loop(0, OPTAX_STEPS, step, (origin, solver.init(origin), origin))[2]
    )
    return found, bool(np.linalg.norm(jacobian @ (found - exact)) < 0.1)

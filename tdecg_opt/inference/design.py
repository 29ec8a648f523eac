"""Inverse design: the parameters for which an objective is largest."""

import dataclasses
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jaxtyping import Array, Scalar

from .._checks import check_type, positive_number, whole_number
from .._summary import Reported, Table
from ..errors import AccuracyWarning, CalibrationError, ConvergenceError, InputError
from ..model import Model
from .parameters import Pair, checked_ranges, values_of, with_values

Objective = Callable[..., Scalar | float]


@dataclasses.dataclass(frozen=True, repr=False)
class Design(Reported):
    """The best of the points that `design` tried. It is a local optimum at most.

    Attributes:
        points: a row for each trial, the start first, and a column for each of the `names`.
        objectives: one for each trial.
    """

    objective: Objective
    start: Model
    names: tuple[str, ...]
    bounds: np.ndarray
    points: np.ndarray
    objectives: np.ndarray
    maximise: bool
    converged: bool
    options: dict[str, Any]

    @property
    def model(self) -> Model:
        return with_values(self.start, self.names, self.points[self._best])

    @property
    def parameters(self) -> dict[str, float]:
        return dict(zip(self.names, self.points[self._best].tolist(), strict=True))

    @property
    def value(self) -> float:
        return float(self.objectives[self._best])

    def confirm(self, **changes: Any) -> tuple[float, float]:
        """The objective at the start and at the best point, with other options: a larger `basis`.

        An optimiser exploits the errors of a simulation too, so trust only a gain that survives.
        """
        options = self.options | changes
        start, best = (float(self.objective(m, **options)) for m in (self.start, self.model))
        return start, best

    def as_dict(self) -> dict[str, Any]:
        return {
            "parameters": self.parameters,
            "value": self.value,
            "converged": self.converged,
            "points": self.points,
            "objectives": self.objectives,
        }

    def sections(self) -> list[Any]:
        best, (low, high) = self.points[self._best], self.bounds
        columns = {"parameter": self.names, "start": self.points[0], "best": best}
        numbers = {"start": self.objectives[0], "best": self.value, "trials": len(self.points)}
        is_at_bound = np.isclose(best, low) | np.isclose(best, high)
        notes = [f"{name} is at a bound." for name in np.array(self.names)[is_at_bound]]
        notes += ["It has not converged: the objective still has a slope."] * (not self.converged)
        return ["Design", Table(columns | {"low": low, "high": high}), numbers, *notes]

    @property
    def _best(self) -> int:
        return int(np.argmax(self.objectives) if self.maximise else np.argmin(self.objectives))


def design(
    objective: Objective,
    model: Model,
    bounds: Mapping[str, Pair],
    *,
    maximise: bool = True,
    optimiser: optax.GradientTransformation | None = None,
    steps: int = 20,
    tolerance: float = 0.1,
    **options: Any,
) -> Design:
    """Vary numbers of a model or its protocol, within bounds, for the best `objective(model)`.

    Args:
        objective: from a model, and the `options`, to one number. JAX differentiates it, so it may
            call `simulate`, `observe` or a `Surface`, as often as it likes.
        model: the starting point.
        bounds: for each number to vary; `parameter_names` lists them.
        optimiser: any of optax's that need only gradients. It sees each range as 0 to 1.
            By default Adam, with a step that shrinks from a fifth of the range.
        steps: the most gradients to take.
        tolerance: it ends when the slope within the bounds has fallen to this share of its largest.
        options: for the objective, such as `basis` or `executor`. With a `cache`, it resumes.

    >>> import tdecg_opt as td
    >>> def miss(model):
    ...     return (td.paper_surface()(model, [5.0])[0] - 1.05) ** 2
    >>> found = design(miss, td.Model((3, 3)), {"ln_kf_a": (0.8, 1.5)}, maximise=False)
    >>> round(found.parameters["ln_kf_a"], 1)
    1.1
    """
    check_type("objective", objective, Callable, "a function of the model")
    check_type("model", model, Model, "Model(atoms=(2, 2))")
    names, (low, high) = checked_ranges(model, bounds)
    steps, tolerance = whole_number("steps", steps, 1), positive_number("tolerance", tolerance)
    start = values_of(model, names)
    if (is_outside := (start < low) | (start > high)).any():
        raise InputError(f"{names[is_outside.argmax()]} starts outside its bounds")
    if optimiser is None:
        optimiser = optax.adam(
            optax.cosine_decay_schedule(0.2, steps, 0.05), b1=0.5, b2=0.9, eps=1e-30
        )
    sign = -1 if maximise else 1

    def loss(point: Array) -> Array:
        value = jnp.asarray(objective(with_values(model, names, point), **options))
        if value.shape or value.dtype.kind != "f":
            raise InputError(f"the objective must be one real number, not {jax.typeof(value)}")
        return sign * value

    point, shares = start, (start - low) / (high - low)
    state, points, losses, slopes = optimiser.init(shares), [], [], []
    for _ in range(steps):
        try:
            value, gradient = _checked(*jax.value_and_grad(loss)(jnp.asarray(point)))
        except (CalibrationError, ConvergenceError) as error:
            if not points:
                raise
            warnings.warn(f"the design stopped at {point}: {error}", AccuracyWarning, stacklevel=2)
            break
        gradient = gradient * (high - low)
        is_blocked = ((shares <= 0) & (gradient > 0)) | ((shares >= 1) & (gradient < 0))
        points.append(point)
        losses.append(value)
        slopes.append(np.linalg.norm(gradient[~is_blocked]))
        if slopes[np.argmin(losses)] <= tolerance * max(slopes):
            break
        update, state = optimiser.update(gradient, state, shares)
        shares = np.clip(shares + np.asarray(update), 0, 1)
        point = (1 - shares) * low + shares * high

    converged = bool(slopes[np.argmin(losses)] <= tolerance * max(slopes))
    if not converged:
        message = f"the design has not converged in {len(points)} steps: it may still improve"
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    history = np.array(points), sign * np.array(losses)
    limits = np.array([low, high])
    return Design(objective, model, names, limits, *history, maximise, converged, options)


def _checked(value: Array, gradient: Array) -> tuple[float, np.ndarray]:
    if not (np.isfinite(value) and np.isfinite(gradient).all()):
        raise ConvergenceError(
            "the objective or its slope is not finite; a function of a state needs `observe`"
        )
    return float(value), np.asarray(gradient)

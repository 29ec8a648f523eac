"""Inverse design: the parameters for which an objective is largest."""

import dataclasses
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jaxtyping import Array, Scalar

from .._support.checks import check_type, positive_number, whole_number
from .._support.summary import Reported, Section, Table
from ..errors import AccuracyWarning, InputError
from ..model import Model
from ..runs.derivatives.gradient import MOSTLY_NOISE
from .descent import Descent
from .parameters import Pair, checked_ranges, shown_parameters, values_of, with_values

Objective = Callable[..., Scalar | float]
MOST_ROWS = 12  # of the report


@dataclasses.dataclass(frozen=True, repr=False)
class Design(Reported):
    """The best of the points that `design` tried. It is a local optimum at most.

    Attributes:
        points: a row for each trial, the start first, and a column for each of the `names`.
        objectives: one for each trial, without the penalties.
        penalties: their sum, for each trial.
        gradients: of the objective, laid out like the `points`.
        gradient_errors: for each trial, the error of its gradient as a share of that; NaN if the
            rule gives none.
        obstacle: what ended the search early, if anything did.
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
    penalties: np.ndarray = dataclasses.field(default_factory=lambda: np.zeros(1))
    gradients: np.ndarray | None = None
    gradient_errors: np.ndarray | None = None
    obstacle: str = ""

    @property
    def doubts(self) -> list[str]:
        """Why a better point may exist. The `value` is right for the point that is given."""
        slope = f"the design has not converged in {len(self.points)} steps: it may still improve"
        if (
            self.gradient_errors is not None
            and self.gradient_errors[self.best_trial] > MOSTLY_NOISE
        ):
            slope += ". Its last slope is mostly noise, so that takes a finer method"
        return list(filter(None, [self.obstacle, "" if self.converged else slope]))

    @property
    def model(self) -> Model:
        return with_values(self.start, self.names, self.points[self.best_trial])

    @property
    def parameters(self) -> dict[str, float]:
        return dict(zip(self.names, self.points[self.best_trial].tolist(), strict=True))

    @property
    def value(self) -> float:
        return float(self.objectives[self.best_trial])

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
            "penalties": self.penalties,
            "gradients": self.gradients,
            "gradient_errors": self.gradient_errors,
            "warnings": self.doubts,
        }

    def sections(self) -> list[Section]:
        factors, labels = shown_parameters(self.start, self.names)
        best, (low, high) = factors * self.points[self.best_trial], factors * self.bounds
        columns = {
            "parameter": np.array(labels),
            "start": factors * self.points[0],
            "best": best,
            "low": low,
            "high": high,
        }
        shown = np.unique(np.linspace(0, len(best) - 1, MOST_ROWS).round().astype(int))
        numbers = {"start": self.objectives[0], "best": self.value, "trials": len(self.points)}
        if self.penalties.any():
            numbers["penalty"] = self.penalties[self.best_trial]
        if self.gradient_errors is not None and np.isfinite(self.gradient_errors).any():
            first, last = self.gradient_errors[[0, self.best_trial]]
            numbers["gradient's error"] = f"{first:.1%} at the start, {last:.1%} at the best point"
        notes = (
            [f"The table has {len(shown)} of {len(best)} parameters."]
            if len(shown) < len(best)
            else []
        )
        at_bounds = np.array(self.names)[np.isclose(best, low) | np.isclose(best, high)]
        if len(at_bounds) > 3:
            notes.append(f"{len(at_bounds)} parameters are at a bound.")
        else:
            notes += [f"{name} is at a bound." for name in at_bounds]
        notes += [f"Warning: {doubt}." for doubt in self.doubts]
        return [
            "Design",
            Table({name: each[shown] for name, each in columns.items()}),
            numbers,
            *notes,
        ]

    @property
    def best_trial(self) -> int:
        """The row of the best point in `points`."""
        return int(np.argmin((-1 if self.maximise else 1) * self.objectives + self.penalties))


def design(
    objective: Objective,
    model: Model,
    bounds: Mapping[str, Pair],
    *,
    maximise: bool = True,
    penalties: Sequence[Callable[[Model], Scalar | float]] = (),
    optimiser: optax.GradientTransformation | None = None,
    steps: int = 20,
    tolerance: float = 0.1,
    **options: Any,
) -> Design:
    """Vary numbers of a model or its protocol, within bounds, for the best `objective(model)`.

    With more than one number the gradient comes from reverse mode, so a step costs about four runs
    however many there are.

    Args:
        objective: from a model, and the `options`, to one number. JAX differentiates it, so it may
            call `simulate`, `observe` or a `Surface`, as often as it likes.
        model: the starting point.
        bounds: for each number to vary; `parameter_names` lists them. The name of an array, such
            as "trap[0].values", stands for all of its entries.
        penalties: costs, which count against the objective; such as a multiple of `roughness`.
        optimiser: any of optax's, such as `optax.lbfgs()`. It sees each range as 0 to 1.
            By default Adam, with a step that shrinks from a fifth of the range.
        steps: the most gradients to take, those of a line search too.
        tolerance: it has converged when the slope within the bounds, and the error of that slope,
            are below this share of the largest slope. It goes on while steps are left, until the
            optimum is within a fiftieth of this share of each range.
        options: for the objective, such as `basis` or `executor`. With a `cache`, it resumes.

    >>> import tdecg_opt as td
    >>> def miss(model):
    ...     return (td.paper_surface()(model, [5.0])[0] - 1.05) ** 2
    >>> found = design(miss, td.Model((3, 3)), {"ln_kf_a": (0.8, 1.5)}, maximise=False)
    >>> print(found.parameters["ln_kf_a"])
    1.1
    """
    check_type("objective", objective, Callable, "a function of the model")
    check_type("model", model, Model, "Model(atoms=(2, 2))")
    check_type("penalties", penalties, list | tuple, "[td.roughness]")
    for penalty in penalties:
        check_type("each penalty", penalty, Callable, "td.roughness")
    names, (low, high) = checked_ranges(model, bounds)
    steps, tolerance = whole_number("steps", steps, 1), positive_number("tolerance", tolerance)
    start = values_of(model, names)
    if (is_outside := (start < low) | (start > high)).any():
        raise InputError(f"{names[is_outside.argmax()]} starts outside its bounds")
    if optimiser is None:
        optimiser = optax.adam(
            optax.cosine_decay_schedule(0.2, steps, 0.05), b1=0.5, b2=0.9, eps=1e-30
        )

    def scalar(function: Objective, name: str) -> Callable[[Array], Array]:
        def at(point: Array) -> Array:
            value = jnp.asarray(function(with_values(model, names, point)))
            if value.shape or value.dtype.kind != "f":
                raise InputError(f"{name} must be one real number, not {jax.typeof(value)}")
            return value

        return at

    aim = scalar(lambda model: objective(model, **options), "the objective")
    cost = scalar(lambda model: sum((each(model) for each in penalties), 0.0), "a penalty")
    search = Descent(
        aim, cost, -1 if maximise else 1, start, np.array([low, high]), steps, tolerance
    )
    search.run(optimiser)
    points, values, *rest = map(np.array, zip(*search.trials, strict=True))
    outcome = np.array([low, high]), points, values, maximise, search.has_converged, options
    found = Design(objective, model, names, *outcome, *rest, obstacle=search.obstacle)  # pyright: ignore[reportCallIssue]
    for doubt in found.doubts:
        warnings.warn(doubt, AccuracyWarning, stacklevel=2)
    return found

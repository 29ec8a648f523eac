"""Any optimiser of optax, on a costly objective within bounds."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jaxtyping import Array

from ..errors import CalibrationError, ConvergenceError
from ..runs import gradient_log

Function = Callable[[Array], Array]
OF_THE_RANGE = 0.02  # times the tolerance: so near to the optimum, a search has nothing to gain


class Evaluation(NamedTuple):
    point: np.ndarray
    value: float
    penalty: float
    gradient: np.ndarray
    doubt: float


class _Slope(NamedTuple):
    """What the optimiser sees of a trial, with each range as 0 to 1."""

    loss: float
    gradient: np.ndarray
    free: np.ndarray  # the gradient, without what a bound blocks
    error: float  # of that, in its norm; 0 if it is not known


class _EndedError(Exception):
    """The search has converged, or has used its trials."""


class Descent:
    """Minimises sign × `aim` + `cost`. Each point is tried once, also by a line search."""

    def __init__(
        self,
        aim: Function,
        cost: Function,
        sign: int,
        start: np.ndarray,
        bounds: np.ndarray,
        most_trials: int,
        tolerance: float,
    ) -> None:
        self.aim, self.cost, self.sign, self.start, self.bounds = aim, cost, sign, start, bounds
        self.most_trials, self.tolerance = most_trials, tolerance
        self.point = start  # the last that was tried
        self.obstacle = ""  # what ended the search early, if anything did
        self.trials: list[Evaluation] = []
        self.slopes: dict[bytes, _Slope] = {}

    @property
    def has_converged(self) -> bool:
        """Whether the slope has fallen to the tolerance. One that is mostly noise never does."""
        best = min(self.slopes.values(), key=lambda slope: slope.loss)
        steepest = max(np.linalg.norm(slope.free) for slope in self.slopes.values())
        return bool(max(np.linalg.norm(best.free), best.error) <= self.tolerance * steepest)

    @property
    def distance_left(self) -> float:
        """From the best trial to the optimum, by the change of the slope to the nearest trial."""
        best, *others = sorted(self.slopes, key=lambda key: self.slopes[key].loss)
        here, own = np.frombuffer(best), self.slopes[best]
        if not others or np.linalg.norm(own.free) <= own.error:
            return 0.0
        nearest = min(others, key=lambda key: np.linalg.norm(np.frombuffer(key) - here))
        apart = np.sqrt(np.mean((np.frombuffer(nearest) - here) ** 2))
        change = np.linalg.norm(self.slopes[nearest].gradient - own.gradient)
        return float(apart * np.linalg.norm(own.free) / (change + 1e-300))

    def run(self, optimiser: optax.GradientTransformation) -> None:
        solver = optax.with_extra_args_support(optimiser)
        shares = (self.start - self.bounds[0]) / np.ptp(self.bounds, axis=0)
        state, failures = solver.init(jnp.asarray(shares)), []
        loss = self._for_line_search(failures)
        advance = jax.jit(lambda *usual, **more: solver.update(*usual, **more, value_fn=loss))
        try:
            for _ in range(self.most_trials):
                shares, here = self._nearest_trusted(shares)
                update, state = advance(
                    here.gradient, state, shares, value=here.loss, grad=here.free
                )
                shares = np.clip(shares + np.asarray(update), 0, 1)
                if failures:
                    raise failures[0]
        except _EndedError:
            pass
        except (CalibrationError, ConvergenceError) as error:
            if not self.trials:
                raise
            self.obstacle = f"the design stopped at {np.round(self.point, 4).tolist()}: {error}"

    def _nearest_trusted(self, shares: np.ndarray) -> tuple[np.ndarray, _Slope]:
        """After a step into a run that fails, it tries half of the way from the best trial."""
        try:
            return shares, self._at(shares)
        except (CalibrationError, ConvergenceError):
            if not self.slopes:
                raise
        best = np.frombuffer(min(self.slopes, key=lambda key: self.slopes[key].loss))
        return (shares + best) / 2, self._at((shares + best) / 2)

    def _at(self, shares: np.ndarray) -> _Slope:
        known = (slope for key, slope in self.slopes.items() if _is_same(key, shares))
        if slope := next(known, None):
            return slope
        low, high = self.bounds
        self.point = point = (1 - shares) * low + shares * high if self.trials else self.start
        penalty, resistance = _value_and_gradient(self.cost, point)
        with gradient_log() as log:
            value, gradient = _value_and_gradient(self.aim, point)
        doubt = max((each.relative_error for each in log), default=np.nan)
        size = np.linalg.norm(gradient * (high - low))
        self.trials.append(Evaluation(point, value, penalty, gradient, doubt))
        gradient = (self.sign * gradient + resistance) * (high - low)
        is_blocked = ((shares <= 0) & (gradient > 0)) | ((shares >= 1) & (gradient < 0))
        error = float(np.nan_to_num(doubt * size * np.sqrt(np.mean(~is_blocked))))
        slope = _Slope(self.sign * value + penalty, gradient, gradient * ~is_blocked, error)
        self.slopes[shares.tobytes()] = slope
        is_done = self.has_converged and self.distance_left <= OF_THE_RANGE * self.tolerance
        if is_done or len(self.trials) == self.most_trials:
            raise _EndedError
        return slope

    def _for_line_search(self, failures: list[Exception]) -> Function:
        """The loss inside optax's compiled loop. An error cannot leave that, so it is kept."""

        def on_host(shares: Array) -> tuple[np.ndarray, np.ndarray]:
            if not failures:
                try:
                    slope = self._at(np.clip(np.asarray(shares), 0, 1))
                    return np.asarray(slope.loss), slope.free
                except Exception as error:
                    failures.append(error)
            return np.asarray(np.nan), np.zeros(len(shares))

        def loss(shares: Array) -> Array:
            here = jax.lax.stop_gradient(shares)
            value, gradient = jax.pure_callback(on_host, (here[0], here), here)
            return value + gradient @ (shares - here)

        return loss


def _is_same(key: bytes, shares: np.ndarray) -> bool:
    return bool(np.abs(np.frombuffer(key) - shares).max() < 1e-12)


def _value_and_gradient(function: Function, point: np.ndarray) -> tuple[float, np.ndarray]:
    value, gradient = jax.value_and_grad(function)(jnp.asarray(point))
    if not np.isfinite(value):
        raise ConvergenceError("the objective is not finite: a run may not be trusted")
    if not np.isfinite(gradient).all():
        raise ConvergenceError(
            "the objective's slope is not finite: its rule may have failed, and a function of a "
            "state needs `observe`"
        )
    return float(value), np.asarray(gradient)

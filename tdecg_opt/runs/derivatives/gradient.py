"""A gradient from a reverse product, with its error, and the log of them that `design` reads."""

import contextlib
import contextvars
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...errors import AccuracyWarning

LARGEST_ERROR = 0.25
LEAST_ECHO = 0.9
MOSTLY_NOISE = 0.5  # an error, over the size of its gradient


class Gradient(NamedTuple):
    """The gradient of one loss, with what its rule knows of its accuracy.

    Attributes:
        values: one for each number of the model that JAX differentiates, in the model's order.
        scales: the natural step of each parameter, in which the parameters can be compared.
        echo: for the `Adjoint`, the overlap of the ground state with the mean of the two ways back.
        doubt: why it is so poor that it may go only to one who reads its errors.
    """

    values: np.ndarray
    errors: np.ndarray
    scales: np.ndarray
    echo: float | None = None
    doubt: str = ""

    @property
    def relative_error(self) -> float:
        size, error = (np.linalg.norm(x * self.scales) for x in (self.values, self.errors))
        return float(error / size) if size else 0.0

    @property
    def failure(self) -> str:
        """Why it cannot be handed on; empty if it can.

        A large error is a reason only if nobody reads the `gradient_log`, since JAX would drop it.
        """
        is_unread, advice = _log.get() is None, "Take a larger basis, or CentralDifference()"
        if self.echo is None:
            return self.doubt if is_unread else ""
        if not self.echo >= LEAST_ECHO:
            return (
                f"the adjoint's way back was not true, with an overlap of {self.echo:.2f}. {advice}"
            )
        if self.relative_error > LARGEST_ERROR and is_unread:
            return f"the adjoint's gradient is uncertain by {self.relative_error:.0%}. {advice}"
        return ""


_log: contextvars.ContextVar[list[Gradient] | None] = contextvars.ContextVar("log", default=None)


@contextlib.contextmanager
def gradient_log() -> Iterator[list[Gradient]]:
    """Collects the gradients of reverse mode with their errors, which JAX itself would drop.

    Each entry has `values` and `errors`, for the numbers of the model that were differentiated, and
    a `relative_error` of the whole. It works outside `jax.jit`. For Gaussians, only the gradients
    of the adjoint are listed.
    """
    token = _log.set(found := [])
    try:
        yield found
    finally:
        _log.reset(token)


def delivered(gradients: list[Gradient]) -> np.ndarray:
    """Log the gradients, and give their values. One that has failed is NaN, with a warning."""
    for gradient in gradients:
        if (log := _log.get()) is not None:
            log.append(gradient)
        if gradient.failure:
            warnings.warn(f"a gradient is NaN: {gradient.failure}", AccuracyWarning, stacklevel=3)
        elif log is None and gradient.relative_error > MOSTLY_NOISE:
            noise = f"this gradient is mostly noise, with an error of {gradient.relative_error:.0%}"
            warnings.warn(f"{noise}: see gradient_log", AccuracyWarning, stacklevel=3)
    return np.array([each.values * (np.nan if each.failure else 1) for each in gradients])

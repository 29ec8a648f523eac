"""Means over random draws, and their errors."""

import operator
from collections.abc import Callable
from typing import Any, Self

import numpy as np

GROUPS = 32  # of independent draws, whose scatter gives the errors


class Map(np.ndarray):
    """An array of means over random draws or measured shots.

    Attributes:
        error: the standard error of each entry. A part of a map keeps it, but the result of
            arithmetic is a plain array.
    """

    error: np.ndarray | None = None

    @classmethod
    def of(cls, values: np.ndarray, error: np.ndarray) -> Self:
        made = np.asarray(values).view(cls)
        made.error = np.asarray(error)
        return made

    def __array_wrap__(
        self, array: np.ndarray, context: Any = None, is_scalar: bool = False
    ) -> Any:
        return np.asarray(array)[()]

    def __getitem__(self, index: Any) -> Any:
        part = np.asarray(self)[index]
        return self.of(part, self.error[index]) if part.ndim and self.error is not None else part

    def __reduce__(self) -> Any:
        return self.of, (np.asarray(self), self.error)


class Noisy:
    """A mean, and then that mean with each of `GROUPS` independent shifts of its noise.

    Arithmetic acts on each row, so what two means of the same draws share cancels in the error.
    """

    __array_priority__ = 1000

    def __init__(self, rows: np.ndarray) -> None:
        self.rows = rows

    @classmethod
    def of(cls, sums: np.ndarray, weights: np.ndarray) -> "Noisy":
        """From the weighted sum of each group, and the sum of its weights."""
        mean = sums.sum(axis=0) / weights.sum()
        excess = (sums - np.multiply.outer(weights, mean)) / weights.mean()
        return cls(np.concatenate([[mean], mean + excess / np.sqrt(len(sums) * (len(sums) - 1))]))

    def mapped(self, function: Callable[[np.ndarray], np.ndarray]) -> "Noisy":
        """The function takes all rows, along its first axis."""
        return Noisy(function(self.rows))

    def mean(self, axis: int) -> "Noisy":
        """Along an axis that is counted from the end."""
        return Noisy(self.rows.mean(axis=axis))

    def __add__(self, other: Any) -> "Noisy":
        return self._with(operator.add, other)

    def __sub__(self, other: Any) -> "Noisy":
        return self._with(operator.sub, other)

    def __mul__(self, other: Any) -> "Noisy":
        return self._with(operator.mul, other)

    __radd__ = __add__

    def _with(self, operation: Callable, other: Any) -> "Noisy":
        if not isinstance(other, Noisy):
            return Noisy(operation(self.rows, np.asarray(other)))
        first, second = (np.moveaxis(each.rows, 0, -1) for each in (self, other))
        return Noisy(np.moveaxis(operation(first, second), -1, 0))


Mean = Any  # what an integral gives: an exact array, or a `Noisy` one


def finished(mean: Mean) -> Any:
    """What a user gets: a JAX array if it is exact, and else a `Map`."""
    if not isinstance(mean, Noisy):
        return mean
    return Map.of(mean.rows[0], np.linalg.norm(mean.rows[1:] - mean.rows[0], axis=0))

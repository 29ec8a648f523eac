"""What a rule for derivatives is asked, and what it answers."""

import abc
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import Any, NamedTuple

import equinox as eqx
import jax
import numpy as np
from jaxtyping import PyTree

from ...model import (
    Model,
)
from ..job import Job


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

"""What a response surface holds for one atom number."""

import abc
from collections.abc import Mapping, Sequence
from typing import Any

import equinox as eqx
import numpy as np
from jaxtyping import Array, Float

from ...model import Model
from ..sensitivities.jacobians import Sensitivity


class Sheet(eqx.Module):
    """It interpolates between runs, and knows its errors and its range. It never extrapolates."""

    @property
    @abc.abstractmethod
    def label(self) -> str:
        """Its atom numbers, as in "3+3"."""

    @abc.abstractmethod
    def __call__(self, model: Model, times: np.ndarray, row: int) -> Float[Array, " times"]:
        """The quantity in this row of `QUANTITIES`. JAX can transform it in the model."""

    @abc.abstractmethod
    def sensitivity(self, model: Model, names: tuple[str, ...], times: np.ndarray) -> Sensitivity:
        """The values, slopes and errors, at the finite `times` and at inf."""

    @abc.abstractmethod
    def refusal(self, model: Model, free: Sequence[str], times: np.ndarray) -> str:
        """Why it cannot give these values, and slopes in `free`; empty if it can."""

    @abc.abstractmethod
    def holds(self, model: Model) -> Array:
        """Whether the numbers of a model of the right kind lie inside. They may be traced."""

    @abc.abstractmethod
    def reach(self, model: Model, name: str) -> tuple[float, float]:
        """The lowest and highest value of one parameter, with the others as they are."""

    @abc.abstractmethod
    def span(self, model: Model) -> tuple[float, float]:
        """The first and the last time of a curve."""

    @abc.abstractmethod
    def as_dict(self) -> dict[str, Any]:
        """Its runs, its ranges, and the errors of its ratio at the time where each is largest."""

    def refusal_of_pairs(self, model: Model, times: np.ndarray, distances: list[float]) -> str:
        """Why it cannot give the `close_pairs` within these distances; empty if it can."""
        return f"the surface holds no close_pairs of {self.label} atoms"

    def with_pairs(self, found: Sensitivity, distances: Mapping[str, float]) -> Sensitivity:
        """Its own sensitivity, with a row for the `close_pairs` within each named distance."""
        raise NotImplementedError

"""What a method says about its own work. A result holds these without knowing their contents."""

import abc
from collections.abc import Mapping
from typing import Any, ClassVar

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Scalar

from ..model import Model, Potential
from .shots import Estimate
from .state import width_names


class Diagnostics(eqx.Module):
    """Numbers that describe a calculation, and not the physics. So they have no derivatives."""


class SearchReport(Diagnostics):
    """What a method says about its search for a ground state."""

    @property
    @abc.abstractmethod
    def limit(self) -> Estimate:
        """The energy that an endless search would reach; NaN if it cannot tell."""

    @property
    def doubt(self) -> str:
        """A remark on the search, whose effect the errors count; empty if there is none."""
        return ""

    @property
    def advice(self) -> str:
        """How to make the errors smaller."""
        return "take finer settings"

    def contact(self, model: Model, potential: Potential, state: Any) -> float:
        """Tan's contact of the ground state, for a file that lacks it."""
        return np.nan

    @abc.abstractmethod
    def summary(self) -> dict[str, Any]:
        """The report's lines in a printed result."""


class FlightReport(Diagnostics):
    """What a method says about its steps in real time."""

    residual: eqx.AbstractVar[Array]
    asymptotic_error: eqx.AbstractVar[Scalar]

    @property
    @abc.abstractmethod
    def trusted_until(self) -> Scalar:
        """The last time that passed every check; inf if all did."""

    @property
    @abc.abstractmethod
    def doubt(self) -> str:
        """Why the run cannot be trusted to its end; empty if it can."""

    @abc.abstractmethod
    def summary(self) -> dict[str, Any]:
        """The report's lines in a printed result."""


class Errors(Diagnostics):
    """The standard errors of a result's numbers, by their names."""

    ENERGIES: ClassVar = ("relative_energy", "release_energy", "total_energy", "interaction_energy")
    values: dict[str, Array]

    def __init__(self, values: Mapping[str, Any]) -> None:
        self.values = {name: jnp.asarray(values[name], float) for name in sorted(values)}

    @classmethod
    def unknown(cls, model: Model, times: int | None = None) -> "Errors":
        """NaN for all that a ground state has; or a run, with so many `times`."""
        limit = ["asymptotic_aspect_ratio"] if model.trap.directions > 1 else []
        numbers = dict.fromkeys((*cls.ENERGIES, "contact") if times is None else limit, np.nan)
        return cls(numbers | dict.fromkeys(quantities_of(model), np.full(times or (), np.nan)))


def quantities_of(model: Model) -> tuple[str, ...]:
    """The aspect ratio and the widths, as far as the model has the directions for them."""
    directions = model.trap.directions
    return (("aspect_ratio",) if directions > 1 else ()) + width_names(directions)

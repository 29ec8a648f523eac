"""How one atom number's results change with the model's parameters."""

import dataclasses
from typing import Any

import numpy as np
from jaxtyping import Float

from ..._checks import extra
from ..._summary import Reported, Table
from ...model import Model
from ...runs import quantities_of
from ..parameters import parameter_label, values_of, with_values
from ..tables.measurements import ALL_QUANTITIES, ENERGY, row_of

Jacobian = Float[np.ndarray, "times parameters"]


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class Sensitivity(Reported):
    """Values and slopes over time, for the aspect ratio and the widths.

    Each method takes the name of a quantity. At a time of inf only the aspect ratio has a value.

    Attributes:
        names: the parameters, in the order of a Jacobian's columns.
        shifts: independent ways in which the values may be off, such as by another basis.
        source: "simulation" or "surface".
    """

    model: Model
    names: tuple[str, ...]
    times: np.ndarray
    values: Float[np.ndarray, "quantities times"]
    slopes: Float[np.ndarray, "quantities times parameters"]
    slope_errors: Float[np.ndarray, "quantities times parameters"]
    shifts: Float[np.ndarray, "shifts quantities times"]
    source: str

    @property
    def quantities(self) -> list[str]:
        """Those that it holds."""
        known = (*quantities_of(self.model), ENERGY)
        return [name for name in ALL_QUANTITIES[: len(self.values)] if name in known]

    def value(self, quantity: str = "aspect_ratio") -> np.ndarray:
        return self.values[row_of(quantity, self.quantities)]

    def jacobian(self, quantity: str = "aspect_ratio") -> Jacobian:
        """∂ quantity/∂ parameter"""
        return self.slopes[row_of(quantity, self.quantities)]

    def jacobian_error(self, quantity: str = "aspect_ratio") -> Jacobian:
        """The derivative rule's or the surface's own estimate."""
        return self.slope_errors[row_of(quantity, self.quantities)]

    def elasticity(self, quantity: str = "aspect_ratio") -> Jacobian:
        """∂ ln quantity/∂ ln parameter: the per cents of change for each per cent."""
        parameters = values_of(self.model, self.names)
        return self.jacobian(quantity) * parameters / self.value(quantity)[:, None]

    def moved(self, values: np.ndarray) -> "Sensitivity":
        """At these values of the parameters, to first order."""
        change = self.slopes @ (values - values_of(self.model, self.names))
        model = with_values(self.model, self.names, values)
        return dataclasses.replace(self, model=model, values=self.values + change)

    def at(self, columns: np.ndarray) -> "Sensitivity":
        """With only the times that have these indices."""
        fields = ("values", "slopes", "slope_errors")
        chosen = {name: getattr(self, name)[:, columns] for name in fields}
        return dataclasses.replace(
            self, times=self.times[columns], shifts=self.shifts[..., columns], **chosen
        )

    def to_xarray(self) -> Any:
        """An `xarray.Dataset` over quantity, time and parameter."""
        axes = {
            "quantity": list(self.quantities),
            "time": self.times,
            "parameter": list(self.names),
        }
        rows = list(map(row_of, self.quantities))
        arrays = {
            "value": self.values[rows],
            "jacobian": self.slopes[rows],
            "jacobian_error": self.slope_errors[rows],
            "elasticity": np.stack([self.elasticity(quantity) for quantity in self.quantities]),
        }
        labelled = {name: (list(axes)[: array.ndim], array) for name, array in arrays.items()}
        notes = {"atoms": self.model.label, "source": self.source}
        return extra("xarray", "xarray").Dataset(labelled, axes, notes)

    def as_dict(self) -> dict[str, Any]:
        def entry(quantity: str) -> dict[str, Any]:
            methods = (self.jacobian, self.jacobian_error, self.elasticity)
            named = {m.__name__: dict(zip(self.names, m(quantity).T, strict=True)) for m in methods}
            return {"value": self.value(quantity), **named}

        header = {"atoms": self.model.label, "source": self.source, "times": self.times}
        return header | {quantity: entry(quantity) for quantity in self.quantities}

    def sections(self) -> list[Any]:
        shown = self.quantities[0]
        columns = {"time": self.times, shown: [f"{value:.5f}" for value in self.value(shown)]}
        arrays = (each(shown).T for each in (self.jacobian, self.jacobian_error, self.elasticity))
        for name, slopes, errors, elasticities in zip(self.names, *arrays, strict=True):
            pairs = zip(slopes, errors, strict=True)
            columns[f"d/d {parameter_label(name)}"] = [
                f"{slope:+.4f} ± {error:.4f}" for slope, error in pairs
            ]
            columns[f"elasticity in {parameter_label(name)}"] = [
                f"{each:+.4f}" for each in elasticities
            ]
        return [f"Sensitivity of {self.model.label} atoms, from the {self.source}", Table(columns)]

"""How one atom number's results change with the model's parameters."""

import dataclasses
from typing import Any

import numpy as np
from jaxtyping import Float

from ..._support.checks import extra
from ..._support.summary import Reported, Section, Table
from ...model import Model, limit_passed, range_note
from ...model.amounts import key_in_lab, printed, shown, time_coordinates, with_lab_keys, with_unit
from ...model.units import OSCILLATOR, dimension_of
from ...runs import quantities_of
from ..data.rows import ALL_QUANTITIES, ENERGY, row_of
from ..parameters import parameter_label, shown_parameters, values_of, with_values

Jacobian = Float[np.ndarray, "times parameters"]


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class Sensitivity(Reported):
    """Values and slopes over time, for the aspect ratio and the widths.

    Each method takes the name of a quantity. At a time of inf only the aspect ratio has a value.

    Attributes:
        names: the parameters, in the order of a Jacobian's columns.
        shifts: independent ways in which the values may be off, such as by another basis.
        source: "simulation" or "surface".
        others: the names of any functions of the state and excitation energies, whose rows follow
            all the usual ones.
        run_doubts: those of the runs behind it.
    """

    model: Model
    names: tuple[str, ...]
    times: np.ndarray
    values: Float[np.ndarray, "quantities times"]
    slopes: Float[np.ndarray, "quantities times parameters"]
    slope_errors: Float[np.ndarray, "quantities times parameters"]
    shifts: Float[np.ndarray, "shifts quantities times"]
    source: str
    others: tuple[str, ...] = ()
    run_doubts: tuple[str, ...] = ()

    @property
    def doubts(self) -> list[str]:
        """Why any of its numbers is NaN, and remarks on the others."""
        of_model = limit_passed(self.model), range_note(self.model)
        return list(dict.fromkeys(filter(None, [*of_model, *self.run_doubts])))

    @property
    def quantities(self) -> list[str]:
        """The names of the quantities that it holds."""
        known = (*quantities_of(self.model), ENERGY)
        return [name for name in ALL_QUANTITIES[: len(self.values)] if name in known] + [
            *self.others
        ]

    def _row(self, quantity: str) -> int:
        return row_of(quantity, self.quantities, self.others)

    def value(self, quantity: str = "aspect_ratio") -> np.ndarray:
        return self.values[self._row(quantity)]

    def jacobian(self, quantity: str = "aspect_ratio") -> Jacobian:
        """∂ quantity/∂ parameter"""
        return self.slopes[self._row(quantity)]

    def jacobian_error(self, quantity: str = "aspect_ratio") -> Jacobian:
        """The derivative rule's or the surface's own estimate."""
        return self.slope_errors[self._row(quantity)]

    def shifts_of(self, quantity: str = "aspect_ratio") -> Float[np.ndarray, "shifts times"]:
        return self.shifts[:, self._row(quantity)]

    def in_lab_units(self, quantity: str = "aspect_ratio") -> tuple[Jacobian, Jacobian]:
        """The `jacobian` and its error as a report shows them: in µm for each Hz, and the like."""
        factors = shown(quantity, self.model.lab)[0] / shown_parameters(self.model, self.names)[0]
        return factors * self.jacobian(quantity), factors * self.jacobian_error(quantity)

    def elasticity(self, quantity: str = "aspect_ratio") -> Jacobian:
        """∂ ln quantity/∂ ln parameter: the per cents of change for each per cent."""
        parameters = values_of(self.model, self.names)
        return self.jacobian(quantity) * parameters / self.value(quantity)[:, None]

    def moved(self, values: np.ndarray) -> "Sensitivity":
        """The sensitivity at these values of the parameters, to first order."""
        change = self.slopes @ (values - values_of(self.model, self.names))
        model = with_values(self.model, self.names, values)
        return dataclasses.replace(self, model=model, values=self.values + change)

    def at(self, columns: np.ndarray) -> "Sensitivity":
        """The sensitivity at only the times that have these indices."""
        fields = ("values", "slopes", "slope_errors")
        chosen = {name: getattr(self, name)[:, columns] for name in fields}
        return dataclasses.replace(
            self, times=self.times[columns], shifts=self.shifts[..., columns], **chosen
        )

    def to_xarray(self) -> Any:
        """An `xarray.Dataset` over quantity, time and parameter.

        If the model has a lab, times are in µs, and each quantity is in its `unit`. The slopes are
        for each unit of the parameters as the model holds them.
        """
        axes, lab = ["quantity", "time", "parameter"], self.model.lab
        rows, (factors, units) = list(map(self._row, self.quantities)), self._units()
        scales = np.array(factors)[:, None, None]
        arrays = {
            "value": scales[..., 0] * self.values[rows],
            "jacobian": scales * self.slopes[rows],
            "jacobian_error": scales * self.slope_errors[rows],
            "elasticity": np.stack([self.elasticity(quantity) for quantity in self.quantities]),
        }
        labelled = {name: (axes[: array.ndim], array) for name, array in arrays.items()}
        places = {"quantity": self.quantities, "parameter": list(self.names)}
        places |= time_coordinates(self.times, lab) | ({"unit": ("quantity", units)} if lab else {})
        notes = {"atoms": self.model.label, "source": self.source}
        return extra("xarray", "xarray").Dataset(labelled, places, notes)

    def as_dict(self) -> dict[str, Any]:
        def entry(quantity: str, factor: float = 1.0) -> dict[str, Any]:
            scales = {self.jacobian: factor, self.jacobian_error: factor, self.elasticity: 1}
            named = {
                method.__name__: dict(zip(self.names, scale * method(quantity).T, strict=True))
                for method, scale in scales.items()
            }
            return {"value": factor * self.value(quantity), **named}

        header = {"atoms": self.model.label, "source": self.source, "times": self.times}
        units = {name: shown(name, self.model.lab) for name in self.quantities}
        more = {key_in_lab(q): entry(q, factor) for q, (factor, unit) in units.items() if unit}
        entries = {quantity: entry(quantity) for quantity in self.quantities}
        return with_lab_keys(header, self.model.lab) | entries | more | {"warnings": self.doubts}

    def sections(self) -> list[Section]:
        first, factor, lab = self.quantities[0], self._units()[0][0], self.model.lab
        columns = printed({"time": self.times}, lab)
        columns[with_unit(first, lab)] = [f"{factor * value:.5f}" for value in self.value(first)]
        arrays = (each.T for each in (*self.in_lab_units(first), self.elasticity(first)))
        labels = shown_parameters(self.model, self.names)[1]
        for name, label, slopes, errors, elasticities in zip(
            self.names, labels, *arrays, strict=True
        ):
            pairs, digits = zip(slopes, errors, strict=True), _decimals(slopes)
            columns[f"d/d {label}"] = [
                f"{slope:+.{digits}f} ± {error:.{digits}f}" for slope, error in pairs
            ]
            columns[f"elasticity in {parameter_label(name)}"] = [
                f"{each:+.4f}" for each in elasticities
            ]
        title = f"Sensitivity of {self.model.label} atoms, from the {self.source}"
        return [title, Table(columns), *(f"Warning: {doubt}." for doubt in self.doubts)]

    def _units(self) -> tuple[list[float], list[str]]:
        """For each quantity: the factor into the unit in which it is shown, and that unit."""
        each = {name: shown(name, self.model.lab) for name in self.quantities}
        units = [unit or OSCILLATOR[dimension_of(name)].name for name, (_, unit) in each.items()]
        return [factor for factor, _ in each.values()], units


def _decimals(slopes: np.ndarray) -> int:
    """Four, or as many as show three digits of the largest, such as a slope for each gauss."""
    largest = np.abs(slopes[np.isfinite(slopes)]).max(initial=0)
    return int(np.clip(2 - np.floor(np.log10(largest or 1)), 4, 9))

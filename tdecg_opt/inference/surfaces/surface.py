"""A response surface: simulations, interpolated."""

import contextlib
import itertools
import os
from collections.abc import Sequence
from typing import Any

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Array, Float

from ..._support.checks import check_type
from ..._support.summary import Section, Summarised, Table
from ..._support.tracing import is_traced
from ...errors import InputError
from ...model import Model, check_limits
from ...runs import Times, times_for
from ..data.rows import QUANTITIES, row_of
from ..parameters import parameter_names
from ..sensitivities.jacobians import Sensitivity
from .file import read_surface, write_surface
from .sheet import Sheet


class Surface(Summarised):
    """Stands in for `simulate`, within the ranges and times of its runs. See `build_surface`.

    Print it for its ranges and its measured errors.

    Attributes:
        sheets: one for each atom number.
        origin: how it was made, such as the command.
    """

    sheets: tuple[Sheet, ...]
    origin: str = eqx.field(static=True, default="")

    def __call__(
        self, model: Model, times: Times, quantity: str = "aspect_ratio"
    ) -> Float[Array, " times"]:
        """A quantity at the times, of which one may be inf. JAX can transform it in the model.

        >>> import tdecg_opt as td
        >>> print(td.paper_surface()(td.Model((1, 1)), [5.0])[0])
        0.676
        """
        if is_traced(times):
            raise InputError("a surface needs plain times: only `simulate` takes traced ones")
        times = np.asarray(times_for(model, times))
        is_plain = not is_traced((model, self))  # then it stays so under jit, and can be checked
        with jax.ensure_compile_time_eval() if is_plain else contextlib.nullcontext():
            values = self.sheet(model)(model, times, row_of(quantity, QUANTITIES))
        check_limits(model)
        return values

    def sheet(self, model: Model) -> Sheet:
        check_type("model", model, Model, "Model(atoms=(3, 3))")
        for sheet in self.sheets:
            if sheet.label == model.label:
                return sheet
        held = ", ".join(sheet.label for sheet in self.sheets)
        raise InputError(f"the surface holds {held} atoms, not {model.label}")

    def sensitivity(self, model: Model, names: tuple[str, ...], times: np.ndarray) -> Sensitivity:
        return self.sheet(model).sensitivity(model, names, times)

    def refusal(self, model: Model, free: Sequence[str], times: np.ndarray) -> str:
        """Why it cannot give these values, and slopes in `free`; empty if it can."""
        try:
            return self.sheet(model).refusal(model, free, times)
        except InputError as error:
            return str(error)

    def limits(self, models: Sequence[Model], names: Sequence[str]) -> np.ndarray:
        """The lowest and highest values that suit all these models; ±inf for other names."""
        limits = np.array([[-np.inf], [np.inf]]).repeat(len(names), axis=1)
        for sheet, model in itertools.product(self.sheets, models):
            if model.label == sheet.label:
                own = parameter_names(model)
                each = [sheet.reach(model, n) if n in own else (-np.inf, np.inf) for n in names]
                low, high = np.reshape(each, (-1, 2)).T
                limits = np.array([np.maximum(limits[0], low), np.minimum(limits[1], high)])
        return limits

    def save(self, path: str | os.PathLike) -> None:
        """Write an HDF5 file that `load_surface` reads."""
        write_surface(self, path)

    def as_dict(self) -> dict[str, Any]:
        return {"origin": self.origin, "sheets": [sheet.as_dict() for sheet in self.sheets]}

    def sections(self) -> list[Section]:
        rows = [sheet.as_dict() for sheet in self.sheets]
        for row in rows:
            row |= {name: "{:g} to {:g}".format(*pair) for name, pair in row.pop("ranges").items()}
            row |= {name: f"{100 * share:.2g}%" for name, share in row.pop("errors").items()}
        columns = {name: [row.get(name, "") for row in rows] for name in rows[0]}
        columns = {name: cells for name, cells in columns.items() if any(x != "" for x in cells)}
        legend = "The per cents are the aspect ratio's errors, at the time where each is largest."
        return ["Response surface", Table(columns), legend]


def load_surface(path: str | os.PathLike) -> Surface:
    """Read what `Surface.save` wrote, in this release or any earlier one."""
    return Surface(**read_surface(path))

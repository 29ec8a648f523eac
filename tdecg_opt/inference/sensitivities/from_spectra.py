"""Excitation energies, as the last rows of a fit's arrays."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Array

from ...model import Model
from ...runs import Job
from ...simulation import spectrum
from ..data.dataset import Line
from ..parameters import values_of, with_values


class Excitations(NamedTuple):
    """One search gives all the `lines` of a model. Those that its atoms do not need are NaN."""

    lines: Mapping[str, Line]
    job: Job

    def values(self, model: Model) -> Array:
        wanted = [line.level * (model.atoms in line.atoms) for line in self.lines.values()]
        options = {"method": self.job.method, "cache": self.job.cache, "progress": self.job.report}
        found = spectrum(model, max(wanted) + 1, **options).excitation_energy  # pyright: ignore[reportArgumentType]
        return found[np.array(wanted)] + np.where(wanted, 0, np.nan)

    def with_slopes(self, model: Model, names: Sequence[str]) -> tuple[Array, Array]:
        def twice(numbers: Array) -> tuple[Array, Array]:
            values = self.values(with_values(model, names, numbers))
            return values, values

        return jax.jacfwd(twice, has_aux=True)(values_of(model, names))[::-1]


def with_rows(array: np.ndarray, rows: Array | np.ndarray) -> np.ndarray:
    """Below an array whose second axis is the time, on which the rows do not depend."""
    return np.concatenate([array, np.repeat(np.asarray(rows)[:, None], array.shape[1], axis=1)])

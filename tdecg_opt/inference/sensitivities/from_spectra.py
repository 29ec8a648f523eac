"""Excitation energies, as the last rows of a fit's arrays."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Array

from ...errors import InputError
from ...model import Model
from ...runs import Job
from ...simulation import spectrum
from ..data.dataset import Line
from ..parameters import values_of, with_values

FOR_A_NAME, MOST_NAMED = 6, 20  # levels that are searched for one, at first and at most


def levels_for(levels: Iterable[int | str]) -> int:
    """How many levels are likely to hold these."""
    return max(FOR_A_NAME if isinstance(level, str) else level + 1 for level in levels)


class Excitations(NamedTuple):
    """One search gives all the `lines` of a model. Those that its atoms do not need are NaN."""

    lines: Mapping[str, Line]
    job: Job

    def values(self, model: Model) -> Array:
        wanted = [line.level if model.atoms in line.atoms else 0 for line in self.lines.values()]
        count, method = levels_for(wanted), self.job.method
        coverage = method.level_search(model, count).coverage
        if coverage and any(level and isinstance(level, int) for level in wanted):
            raise InputError(
                f"this method lists {coverage}, so a level's number may not be the one that you "
                'mean: name each line as tdecg spectrum does, such as "monopole 1" or "even 2"'
            )
        while True:
            found = spectrum(
                model, count, method=method, cache=self.job.cache, progress=self.job.report
            )
            if None not in (places := list(map(found.index, wanted))):
                chosen = np.array(places)
                return found.excitation_energy[chosen] + np.where(chosen, 0, np.nan)
            if count >= MOST_NAMED:
                raise InputError(
                    f"none of the lowest {count} levels of {model.label} atoms that can be trusted "
                    f"has the name {wanted[places.index(None)]!r}: see tdecg spectrum"
                )
            count *= 2

    def with_slopes(self, model: Model, names: Sequence[str]) -> tuple[Array, Array]:
        def twice(numbers: Array) -> tuple[Array, Array]:
            values = self.values(with_values(model, names, numbers))
            return values, values

        return jax.jacfwd(twice, has_aux=True)(values_of(model, names))[::-1]


def with_rows(array: np.ndarray, rows: Array | np.ndarray) -> np.ndarray:
    """Below an array whose second axis is the time, on which the rows do not depend."""
    return np.concatenate([array, np.repeat(np.asarray(rows)[:, None], array.shape[1], axis=1)])

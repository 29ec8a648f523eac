"""The times of a run."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from jaxtyping import Array, ArrayLike

from .._support.checks import check_type
from .._support.tracing import is_traced
from ..errors import InputError
from ..model import Model, mean_frequency
from ..model.amounts import own_times
from ..model.trap import plain_frequencies

LATEST_TIME = 1e6  # in 1/ω
MOST_TIMES = 5000

Times = ArrayLike | Sequence[float | str]


def times_for(model: Model, times: Times) -> Array:
    """The times in 1/ω. Each may have a unit, as in "50us", if the model has a lab."""
    check_type("model", model, Model, "Model(atoms=(3, 3))")
    return own_times(times, model.lab)


def checked_times(times: Any, model: Model | None = None) -> np.ndarray | None:
    if times is None:
        return None
    times = np.asarray(times, float)
    if not len(times):
        raise InputError("times must hold at least one time")
    if len(times) > MOST_TIMES:
        raise InputError(
            f"a run stops at up to {MOST_TIMES:,} times, not {len(times):,}: take fewer"
        )
    if not np.all(np.isfinite(times)):
        hint = ": for t → ∞, read asymptotic_aspect_ratio of a run to 11" if np.inf in times else ""
        raise InputError(f"times must be finite, not {times.tolist()}{hint}")
    if times.min() < 0:
        raise InputError(f"times must not be negative, but one is {times.min():g}")
    if len(falls := np.flatnonzero(np.diff(times) <= 0)):
        before, after = times[falls[0] : falls[0] + 2]
        raise InputError(f"times must be in increasing order, but {after:g} follows {before:g}")
    if model is not None and not is_traced(model.trap):
        reach = times[-1] * mean_frequency(plain_frequencies(model.trap))
        if reach > LATEST_TIME:
            raise InputError(
                f"times reach ωt = {reach:.3g}, and the limit is {LATEST_TIME:.0e}. They are in "
                "1/ω; for t → ∞, read asymptotic_aspect_ratio of a run to 11"
            )
    return times

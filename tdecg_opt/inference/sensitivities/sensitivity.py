"""The verb `sensitivity`."""

from collections.abc import Sequence
from typing import Unpack

import numpy as np

from ..._support.checks import check_type
from ...errors import InputError
from ...model import Model, check_limits
from ...runs import Times, checked_times, long_time, times_for
from ...simulation import Options
from ..data.rows import ALL_QUANTITIES, row_of
from ..parameters import checked_names
from ..surfaces.surface import Surface
from .choice import choose
from .from_simulations import Simulator
from .jacobians import Sensitivity


def sensitivity(
    model: Model,
    times: Times,
    parameters: str | Sequence[str] = "ln_kf_a",
    *,
    surface: Surface | bool | None = None,
    quantities: Sequence[str] = ("aspect_ratio",),
    **options: Unpack[Options],
) -> Sensitivity:
    """The slopes of the aspect ratio and the widths in some parameters, each with its error.

    Args:
        times: rising; the last may be inf, for the long-time limit.
        surface: as in `fit`.
        quantities: those to compute with `derivative=Adjoint()`, which takes two runs for each of
            them and each time, but none for a parameter. Other rules give all quantities.
        options: as in `simulate`. Gaussians take 1 + 2 × len(parameters) runs by default, and
            Monte Carlo one run with a shadow for each parameter.

    >>> import tdecg_opt as td
    >>> found = sensitivity(td.Model((1, 1)), [5.0, float("inf")], surface=True)
    >>> print(*found.jacobian()[0])
    0.022
    """
    check_type("model", model, Model, "Model(atoms=(3, 3))")
    names, wanted = checked_names(model, parameters), np.asarray(times_for(model, times))
    is_long = wanted[-1:].tolist() == [np.inf]
    finite = wanted[:-1] if is_long else wanted
    if len(finite) or not is_long:
        checked_times(finite)
    check_limits(model)
    source = choose(surface, [(model, wanted)], names, options, quantities=quantities).surface
    if source is None and is_long:
        finite = np.union1d(finite, long_time(model))
    simulator = Simulator(**options)
    simulator.quantities, simulator.wants_limit = (
        [ALL_QUANTITIES[row_of(q)] for q in quantities],
        is_long,
    )
    found = (source or simulator).sensitivity(model, names, finite)
    if simulator.is_static and wanted.tolist() != [0]:
        raise InputError("the energy is that of the ground state: give the times [0]")
    return found.at(np.searchsorted(found.times, wanted))

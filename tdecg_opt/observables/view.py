"""The options that all maps share."""

from concurrent.futures import Executor
from typing import TypedDict

from jaxtyping import ScalarLike

from .._support.checks import check_finite, check_type, real_array, whole_number
from .._support.tracing import is_traced
from ..errors import InputError
from ..runs import Space, Wavefunction, check_options
from .checks import check_state
from .integrals import View

MOST_DRAWS = 10**10


class Looking(TypedDict, total=False):
    """`density` describes them."""

    resolution: ScalarLike
    draws: int | None
    executor: Executor | None


def view_of(state: Wavefunction, space: Space, options: Looking) -> View:
    check_state(state, space)
    check_options(options, Looking.__annotations__)
    check_finite("resolution", blur := real_array("resolution", options.get("resolution", 0.0)))
    if not is_traced(blur) and float(blur) < 0:
        raise InputError(f"resolution must not be negative, but is {float(blur):g}")
    if (draws := options.get("draws")) is not None:
        is_whole = isinstance(draws, float) and draws.is_integer()  # as 1e6 is
        if (draws := whole_number("draws", int(draws) if is_whole else draws, 1)) > MOST_DRAWS:
            raise InputError(f"draws must be at most {MOST_DRAWS:.0e}, not {draws:.3g}")
    check_type(
        "executor", executor := options.get("executor"), Executor | None, "dask_cluster(...)"
    )
    return View(space, blur, draws, executor)

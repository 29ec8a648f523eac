"""Checks of the level or the mixture in which the atoms start."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._support.checks import whole_number
from .._support.tracing import is_traced
from ..errors import InputError

MOST_LEVELS = 40  # of a spectrum


def checked_level(level: object, is_mixed: bool) -> int | tuple[int, ...] | None:
    """None for the ground state, and a tuple only for several levels."""
    given = [int(is_mixed)] if level is None else level
    given = given if isinstance(given, Sequence | np.ndarray) and np.ndim(given) else [given]
    name = "the level of the shots that miss the ground state" if is_mixed else "level"
    levels = sorted(whole_number(name, each, int(is_mixed)) for each in given)
    if not levels or len(set(levels)) < len(levels):
        raise InputError(f"name at least one level, and each only once, not {level!r}")
    if levels[-1] >= MOST_LEVELS:
        raise InputError(f"level must be below {MOST_LEVELS}, not {levels[-1]}")
    if len(levels) > 1 and not is_mixed:
        raise InputError("several levels make a mixture, which needs a fidelity too")
    return tuple(levels) if len(levels) > 1 else levels[0] or None


def check_fidelity(fidelity: Any) -> None:
    if fidelity is not None and not is_traced(fidelity) and not 0 <= float(fidelity) <= 1:
        raise InputError(f"fidelity is a share from 0 to 1, such as 0.9: not {fidelity:g}")

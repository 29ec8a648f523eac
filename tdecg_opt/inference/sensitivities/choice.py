"""Whether predictions come from a response surface or from simulations."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..._checks import check_type
from ...errors import InputError
from ...model import Model
from ..parameters import values_of, with_values
from ..surfaces.shipped import paper_surface
from ..surfaces.surface import Surface
from ..tables.measurements import QUANTITIES

# The options of `simulate` that change its result.
SETTINGS = ("basis", "seed", "stepper", "regularisation", "equations")


def chosen_surface(
    choice: Surface | bool | None,
    needs: Sequence[tuple[Model, np.ndarray]],
    names: Sequence[str],
    options: Mapping[str, Any],
    are_movable: bool = False,
    quantities: Sequence[str] = QUANTITIES,
) -> Surface | None:
    """The surface for these models and times; None stands for simulations.

    Left to itself it takes the paper's surface where that saves minutes, covers every need, and
    overrides no setting that the user chose. If the named parameters `are_movable`, as in a fit,
    their values may lie outside it.
    """
    check_type("surface", choice, Surface | bool | None, "paper_surface()")
    if choice is False or (choice is None and not is_wanted(needs, options)):
        return None
    surface = choice if isinstance(choice, Surface) else paper_surface()
    for model, times in needs:
        if are_movable:
            inside = np.clip(values_of(model, names), *surface.limits([model], names))
            model = with_values(model, names, inside)
        missing = [f"a surface holds no {name}" for name in quantities if name not in QUANTITIES]
        if refusal := "".join(missing[:1]) or surface.refusal(model, names, times):
            if choice is None:
                return None
            raise InputError(refusal)
    return surface


def is_wanted(needs: Sequence[tuple[Model, np.ndarray]], options: Mapping[str, Any]) -> bool:
    """Whether a surface would save minutes, and override no setting."""
    is_chosen = any(options.get(name) for name in (*SETTINGS, "derivative"))
    return not is_chosen and any(model.atoms != (1, 1) for model, _ in needs)

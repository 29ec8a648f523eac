"""Whether predictions come from a response surface or from simulations."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._support.checks import check_type
from ...errors import InputError
from ...model import Model
from ...runs import METHODS, method_for
from ..data.rows import QUANTITIES
from ..parameters import values_of, with_values
from ..surfaces.shipped import any_trap_surface
from ..surfaces.surface import Surface


class SourceChoice(NamedTuple):
    """A surface, or None for simulations; and then the reason, if the user would expect one."""

    surface: Surface | None
    reason: str = ""


def choose(
    wish: Surface | bool | None,
    needs: Sequence[tuple[Model, np.ndarray]],
    names: Sequence[str],
    options: Mapping[str, Any],
    are_movable: bool = False,
    quantities: Sequence[str] = QUANTITIES,
    distances: Sequence[float] = (),
) -> SourceChoice:
    """The source of predictions for these models and times.

    Left to itself it takes the surface for any trap where that saves minutes, covers every need,
    and overrides no setting that the user chose. If the named parameters `are_movable`, as in a
    fit, their values may lie outside it. `distances` are those of any `close_pairs`.
    """
    check_type("surface", wish, Surface | bool | None, "any_trap_surface()")
    if wish is False or (wish is None and not _would_save(needs)):
        return SourceChoice(None)
    chosen = [name for name in (*_settings(), "derivative", "start") if options.get(name)]
    surface = wish if isinstance(wish, Surface) else any_trap_surface()
    for model, times in needs:
        if are_movable:
            inside = np.clip(values_of(model, names), *surface.limits([model], names))
            model = with_values(model, names, inside)
        missing = [f"a surface holds no {name}" for name in quantities if name not in QUANTITIES]
        refusal = "".join(missing[:1]) or surface.refusal(model, names, times)
        if distances and not refusal:
            refusal = surface.sheet(model).refusal_of_pairs(model, times, list(distances))
        if refusal:
            if wish is None:
                return SourceChoice(None, "" if chosen else refusal)
            raise InputError(refusal)
    if wish is None and chosen:
        return SourceChoice(None, f"the stored surface has its own {chosen[0]}, and one is given")
    return SourceChoice(surface)


def recorded_settings(options: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that the user chose, as a fit keeps them."""
    chosen = {name: options[name] for name in _settings() if options.get(name) is not None}
    return chosen | ({"method": chosen["method"].recorded()} if "method" in chosen else {})


def _settings() -> list[str]:
    """The options of `simulate` that change its result, and that a result keeps."""
    each = (n for kind in METHODS.values() for n in kind.short_forms if n not in kind.unrecorded)
    return ["method", *dict.fromkeys(each)]


def _would_save(needs: Sequence[tuple[Model, np.ndarray]]) -> bool:
    """Whether a surface would save minutes."""
    models = {model.atoms: model for model, _ in needs if model.trap.directions == 2}.values()
    return not all(method_for(model).traits(model).is_quick for model in models)

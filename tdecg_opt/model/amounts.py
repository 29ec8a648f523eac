"""Numbers that a user writes with a unit, such as "50us", and results in laboratory units."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from jaxtyping import Array

from .._support.checks import is_quantity, magnitude, real_array
from ..errors import InputError
from .lab import Lab
from .units import ADVICE, OSCILLATOR, Unit, dimension_of, size_of, unit_named

# The unit in which each dimension is shown, and what that adds to a key.
SHOWN = {
    "time": (Unit("µs", "time", 1e-6), "us"),
    "length": (Unit("µm", "length", 1e-6), "um"),
    "momentum": (Unit("ħ/µm", "momentum", 1e6), "per_um"),
    "energy": (Unit("Hz", "energy", 1.0), "hz"),
}
_UNITS_OF_QUANTITIES = {"time": "s", "length": "m", "momentum": "1/m", "energy": "Hz"}
_AMOUNT = re.compile(r"\s*([-+]?(?:inf|(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?))\s*(.*?)\s*", re.I)


def parsed(text: str, role: str) -> tuple[float, Unit | None]:
    """The number, and its unit if it has one. That must suit the time or parameter of this name."""
    match, dimension = _AMOUNT.fullmatch(text), dimension_of(role)
    unit = unit_named(re.sub("^/", "1/", match[2])) if match and match[2] else None
    if not match or (match[2] and (not unit or not dimension or unit.dimension != dimension)):
        units = f", with no unit or in {ADVICE[dimension]}" if dimension else " without a unit"
        raise InputError(f"{role} must be a number{units}, not {text!r}")
    return float(match[1]), unit


def as_text(value: object, role: str) -> Any:
    """A quantity of Pint or astropy as a text with its unit, or as a list of such texts."""
    if not is_quantity(value):
        return value
    unit = _UNITS_OF_QUANTITIES.get(dimension_of(role), "")
    numbers = np.asarray(magnitude(role, value, unit), float)
    texts = [f"{number!r} {unit}" for number in numbers.ravel().tolist()]
    return texts if numbers.ndim else texts[0]


def own_number(value: object, role: str, lab: Lab | None) -> Any:
    """A text or a quantity in oscillator units. Anything else stays as it is."""
    if not isinstance(value := as_text(value, role), str):
        return value
    number, unit = parsed(value, role)
    if unit and unit.size and lab is None:
        raise InputError(
            f"{role} is given as {value!r}, which needs the trap in Hz: give --trap-hz FX,FY, or "
            "the Lab itself in place of its trap, as in Model(atoms, lab, interaction)"
        )
    return number * size_of(unit, role, lab)


def amount(role: str, value: object) -> Any:
    """A number as an array. A text with a unit stays one, until a model knows that unit's size."""
    if isinstance(value := as_text(value, role), str) and parsed(value, role)[1]:
        return value
    return real_array(role, value)


def bare_number(value: object, role: str) -> Any:
    """The number of an `amount`, whatever its unit."""
    return parsed(value, role)[0] if isinstance(value, str) else value


def own_times(times: Any, lab: Lab | None) -> Array:
    """A list of times in 1/ω. If one has a unit, all need one, except 0 and inf."""
    times = listed_times(times)
    if isinstance(times, list | tuple) and any(isinstance(time, str) for time in times):
        check_units_of(times)
        times = [own_number(time, "times", lab) for time in times]
    return real_array("times", times, ndim=1)


def listed_times(times: Any) -> Any:
    """The times, with a text in place of each quantity."""
    times = as_text(times, "times")
    if isinstance(times, np.ndarray) and times.dtype.kind in "UO":
        times = times.tolist()
    return [as_text(time, "times") for time in times] if isinstance(times, list | tuple) else times


def check_units_of(times: list | tuple) -> None:
    each = [parsed(time, "times") if isinstance(time, str) else (time, None) for time in times]
    bare = [number for number, unit in each if not unit and number not in (0, math.inf)]
    if bare and any(unit for _, unit in each):
        raise InputError(f"some times have a unit, but {bare[0]:g} has none: give each its own")


def shown(role: str, lab: Lab | None) -> tuple[float, str]:
    """The factor into the laboratory's unit, and its name; 1 and nothing if there is none."""
    if lab is None or not (dimension := dimension_of(role)):
        return 1.0, ""
    unit = SHOWN[dimension][0]
    return 1 / size_of(unit, role, lab), unit.name


def with_unit(role: str, lab: Lab | None) -> str:
    """A name with its unit in the lab, such as "width_x (µm)"."""
    return f"{role} ({name})" if (name := shown(role, lab)[1]) else role


def key_in_lab(role: str) -> str:
    """The key for a value in the lab's unit, such as "width_x_um"."""
    return f"{role}_{SHOWN[dimension_of(role)][1]}"


def with_lab_keys(values: Mapping[str, Any], lab: Lab | None) -> dict[str, Any]:
    """The values, and more entries in the lab's units, such as `times_us`."""
    more = {}
    for name, value in values.items():
        role = name.removesuffix("_error")
        if (factor := shown(role, lab))[1]:
            more[key_in_lab(role) + name[len(role) :]] = factor[0] * np.asarray(value)
    return {**values, **more}


def printed(values: Mapping[str, Any], lab: Lab | None) -> dict[str, Any]:
    """The values for a report: widths in the lab's unit, and times and energies in both."""
    found = {}
    for name, value in values.items():
        role = name.removesuffix("_error")
        factor, unit = shown(role, lab)
        if not unit or dimension_of(role) in ("time", "energy"):
            own = "time (1/ω)" if unit and dimension_of(role) == "time" else name
            found[own] = value
        if unit:
            label = with_unit(role.replace("times", "time"), lab)
            found[label + name[len(role) :]] = factor * np.asarray(value)
    return found


def labelled(axes: Any, values: Any, name: str, lab: Lab | None) -> tuple:
    """A variable for xarray, in the laboratory's unit if there is one."""
    role = name.removesuffix("_error")
    factor, unit = shown(role, lab)
    return axes, factor * np.asarray(values), {"units": unit or OSCILLATOR[dimension_of(role)].name}


def time_coordinates(times: Any, lab: Lab | None) -> dict[str, tuple]:
    """The coordinates of xarray for the times. Beside a time in µs stands `omega_t`."""
    own = {} if lab is None else {"omega_t": labelled("time", times, "time", None)}
    return {"time": labelled("time", times, "time", lab)} | own

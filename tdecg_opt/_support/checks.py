"""Checks of user input. A traced value passes here, and is checked when the program runs."""

import importlib
import operator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from ..errors import InputError
from .tracing import is_traced


def is_quantity(value: object) -> bool:
    """Whether it is one of Pint or of astropy, whose unit NumPy would drop."""
    return hasattr(value, "m_as") or hasattr(value, "to_value")


def magnitude(name: str, value: Any, unit: str = "") -> Any:
    """A quantity of Pint or astropy as a number in this unit. Anything else stays as it is."""
    if not is_quantity(value):
        return value
    if "rad" in str(value):  # Pint would take rad/s for Hz, and lose the 2π
        raise InputError(f"{name} is the angular quantity {value}: give it without the radians")
    try:
        return (value.m_as if hasattr(value, "m_as") else value.to_value)(unit)
    except (TypeError, ValueError) as error:
        wanted = f"a quantity in {unit}" if unit else "a plain number, in oscillator units"
        raise InputError(f"{name} must be {wanted}, not the quantity {value}") from error


def real_array(name: str, value: object, ndim: int = 0) -> Array:
    """`value` as a float array with `ndim` axes. Its numbers may be written as text."""
    wanted, value = (
        "a real number" if ndim == 0 else "a list of real numbers",
        magnitude(name, value),
    )
    try:
        array = jnp.asarray(value) if is_traced(value) else np.asarray(value)
        array = array.astype(float) if array.dtype.kind == "U" else array
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be {wanted}, not {value!r}") from error
    if array.dtype.kind not in "fiu" or array.ndim != ndim:
        raise InputError(f"{name} must be {wanted}, not {value!r}")
    with jax.ensure_compile_time_eval():  # a constant stays one under jit, so it can be checked
        return jnp.asarray(array, float)


def check_finite(name: str, value: object) -> None:
    if not is_traced(value) and not np.all(np.isfinite(np.asarray(value))):
        raise InputError(f"{name} must be finite, not {value}")


def check_positive(name: str, value: object) -> None:
    check_finite(name, value)
    if not is_traced(value) and not np.all(np.asarray(value) > 0):
        raise InputError(f"{name} must be positive, not {value}")


def whole_number(name: str, value: Any, minimum: int) -> int:
    try:
        number = int(value) if isinstance(value, str) else operator.index(value)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a whole number, not {value!r}") from error
    if number < minimum:
        raise InputError(f"{name} must be at least {minimum}, not {number}")
    return number


def check_type(name: str, value: object, kind: Any, example: str) -> None:
    if not isinstance(value, kind):
        raise InputError(f"{name} must be an object such as {example}, not {value!r}")


def extra(module: str, name: str) -> Any:
    """Import a module that only the extra with this name installs."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(f'this needs {module}: pip install ".[{name}]" in the checkout') from error


def plain_number(name: str, value: Any, unit: str = "") -> float:
    """A number that JAX does not trace, as a Python float. A quantity is taken in the `unit`."""
    value = magnitude(name, value, unit)
    try:
        return float(value)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a plain number, not {value!r}") from error


def positive_number(name: str, value: object, unit: str = "") -> float:
    """A `plain_number` above zero."""
    check_positive(name, number := plain_number(name, value, unit))
    return number

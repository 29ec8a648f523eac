"""Checks of user input. A traced value passes here, and is checked when the program runs."""

import importlib
import operator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from ._tracing import is_traced
from .errors import InputError


def real_array(name: str, value: Any, ndim: int = 0) -> Array:
    """`value` as a float array with `ndim` axes."""
    wanted = "a real number" if ndim == 0 else "a list of real numbers"
    try:
        array = jnp.asarray(value) if is_traced(value) else np.asarray(value)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be {wanted}, not {value!r}") from error
    if array.dtype.kind not in "fiu" or array.ndim != ndim:
        raise InputError(f"{name} must be {wanted}, not {value!r}")
    with jax.ensure_compile_time_eval():  # a constant stays one under jit, so it can be checked
        return jnp.asarray(array, float)


def check_finite(name: str, value: Any) -> None:
    if not is_traced(value) and not np.all(np.isfinite(np.asarray(value))):
        raise InputError(f"{name} must be finite, not {value}")


def check_positive(name: str, value: Any) -> None:
    check_finite(name, value)
    if not is_traced(value) and not np.all(np.asarray(value) > 0):
        raise InputError(f"{name} must be positive, not {value}")


def whole_number(name: str, value: Any, minimum: int) -> int:
    try:
        number = operator.index(value)
    except TypeError as error:
        raise InputError(f"{name} must be a whole number, not {value!r}") from error
    if number < minimum:
        raise InputError(f"{name} must be at least {minimum}, not {number}")
    return number


def check_type(name: str, value: Any, kind: Any, example: str) -> None:
    if not isinstance(value, kind):
        raise InputError(f"{name} must be an object such as {example}, not {value!r}")


def extra(module: str, name: str) -> Any:
    """Import a module that only the extra with this name installs."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(f'this needs {module}: pip install ".[{name}]" in the checkout') from error


def positive_number(name: str, value: Any) -> float:
    """A setting, which JAX does not trace, as a Python float."""
    try:
        number = float(value)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a plain number, not {value!r}") from error
    check_positive(name, number)
    return number

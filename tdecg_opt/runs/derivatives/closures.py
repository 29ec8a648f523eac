"""The refusal of a function for `observe` that holds a traced value of its own."""

import contextlib
import functools
import inspect
from collections.abc import Callable
from typing import Any

import jax
from jaxtyping import PyTree

from ..._support.tracing import is_traced
from ...errors import InputError

ADVICE = (
    "the function given to observe closes over a value that JAX is tracing. Read the model's "
    "numbers from its argument, as in run.model; and let it return arrays, which you combine with "
    "any other traced value after observe has returned"
)


def check_closure(function: Callable[[PyTree], PyTree], example: Callable[[], PyTree]) -> None:
    """Refuse before the run a function that uses a traced value, if that shows already."""
    if is_traced(_held_by(function, depth=3)):
        try:
            types_of(function, example())
        except Exception as error:  # it need not be one that JAX can trace, or that takes zeros
            if error.args == (ADVICE,):
                raise


def types_of(function: Callable[[PyTree], PyTree], example: PyTree) -> PyTree:
    """`jax.eval_shape`, with the same refusal."""
    traced, types = jax.make_jaxpr(function, return_shape=True)(example)
    if is_traced(traced.consts):
        raise InputError(ADVICE)
    return types


def refusing_closures(function: Callable[[PyTree], PyTree]) -> Callable[[PyTree], PyTree]:
    """The function, with the same refusal for what shows only when it is called."""

    def checked(result: PyTree) -> PyTree:
        try:
            value = function(result)
        except jax.errors.UnexpectedTracerError as error:
            raise InputError(ADVICE) from error
        if is_traced(value) and not is_traced(result):
            raise InputError(ADVICE)
        return value

    return checked


def _held_by(value: object, depth: int) -> list[Any]:
    if isinstance(value, functools.partial):
        held = [value.func, value.args, value.keywords]
    elif inspect.isfunction(value):
        held = [value.__defaults__, value.__kwdefaults__]
        for cell in value.__closure__ or ():
            with contextlib.suppress(ValueError):  # a name that is not yet bound
                held.append(cell.cell_contents)
    else:
        return [value]
    with contextlib.suppress(TypeError, ValueError):  # a dictionary whose keys have no order
        return [_held_by(leaf, depth - 1) for leaf in jax.tree.leaves(held)] if depth else []
    return []

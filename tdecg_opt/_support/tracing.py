"""Lets searches that run in Python take part in JAX's transformations."""

import contextlib
import functools
from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.core
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree
from jaxtyping import Array, PyTree

from .linear import product

T = TypeVar("T")


def is_traced(tree: PyTree) -> bool:
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(tree))


def is_compiling() -> bool:
    """Whether even an operation on plain numbers is traced, as it is under `jax.jit`."""
    return is_traced(jax.lax.stop_gradient(jax.device_put(0.0)))


def one_cache() -> contextlib.AbstractContextManager:
    """Reverse mode names the empty mesh, and so misses all that JAX compiled without the name."""
    return jax.sharding.use_abstract_mesh(jax.sharding.get_abstract_mesh())


def on_host(function: Callable[..., T], like: Callable[[], Any], *args: PyTree) -> T:
    """Call `function` with concrete values: now if there are some, else when the program runs.

    `like()` has the shapes and types of the result. A direct call keeps errors as they were raised.
    """
    if is_compiling() or is_traced(args):
        called = functools.partial(_as_outside, function, jax.config.values["jax_default_device"])
        return jax.pure_callback(called, like(), *args, vmap_method="sequential")
    with jax.core.eval_context(), one_cache():
        return jax.tree.map(jnp.asarray, function(*args))


def _as_outside(function: Callable[..., T], device: Any, *args: PyTree) -> T:
    """A callback pins its arguments and device. Undone, it reuses what a plain call compiled."""
    if jax.default_backend() != "cpu":
        return function(*args)
    with jax.default_device(device), one_cache():
        return function(*jax.tree.map(lambda x: jnp.asarray(np.asarray(x)), args))


def both_modes(function: Callable[[PyTree], Array]) -> Callable[[PyTree], Array]:
    """Give reverse mode to a function of a few numbers that has forward mode only."""
    wrapped = jax.custom_jvp(function)

    @wrapped.defjvp
    def _(primals: tuple, tangents: tuple) -> tuple[Array, Array]:
        point, unravel = ravel_pytree(primals[0])
        jacobian = jax.jacfwd(lambda flat: function(unravel(flat)))(point)
        change = product(jacobian.reshape(-1, len(point)), ravel_pytree(tangents[0])[0])
        return wrapped(*primals), change.reshape(jacobian.shape[:-1])

    return wrapped


def implicit_root(
    residual: Callable[[Array, Any], Array], search: Callable[[Any], Any], size: int, args: PyTree
) -> Array:
    """The `size` numbers that `search(args)` finds, differentiated through `residual = 0`."""

    @jax.custom_jvp
    def root(args: PyTree) -> Array:
        return on_host(search, lambda: jax.ShapeDtypeStruct((size,), float), args)

    @root.defjvp
    def _(primals: tuple, tangents: tuple) -> tuple[Array, Array]:
        found = root(*primals)
        point, unravel = ravel_pytree(primals[0])
        own, others = jax.jacfwd(lambda x, flat: residual(x, unravel(flat)), (0, 1))(found, point)
        return found, product(-jnp.linalg.solve(own, others), ravel_pytree(tangents[0])[0])

    return root(args)

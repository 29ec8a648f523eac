"""Turns on double precision at import, unless the user chose otherwise."""

import os

import jax
import jax.numpy as jnp

from .errors import InputError

if "JAX_ENABLE_X64" not in os.environ:
    jax.config.update("jax_enable_x64", True)


def require_double_precision() -> None:
    if jnp.result_type(float) != jnp.float64:
        raise InputError(
            "JAX is set to single precision, in which Gaussian bases give noise: "
            "unset JAX_ENABLE_X64, or call jax.config.update('jax_enable_x64', True)"
        )

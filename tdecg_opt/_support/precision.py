"""What the package sets at import, unless the user chose otherwise."""

import os

import jax
import jax.numpy as jnp

from ..errors import InputError

if "JAX_ENABLE_X64" not in os.environ:
    jax.config.update("jax_enable_x64", True)

# Idle OpenBLAS threads spin for 2^n cycles. With its n = 28 they take the cores from the kernel,
# which runs between factorisations. This counts only if SciPy is not loaded yet.
os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "20")


def require_double_precision() -> None:
    if jnp.result_type(float) != jnp.float64:
        raise InputError(
            "JAX is set to single precision, in which Gaussian bases give noise: "
            "unset JAX_ENABLE_X64, or call jax.config.update('jax_enable_x64', True)"
        )

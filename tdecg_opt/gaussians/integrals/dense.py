"""Solves and products with the kernel's large matrices.

In single precision on a CPU they go straight to SciPy's LAPACK, which saves a quarter of a time
step. JAX does the rest, and can differentiate that.
"""

import ctypes
import functools
import re
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import jax.scipy.linalg
import numpy as np
import scipy
from jaxtyping import Array, ScalarLike
from scipy import LowLevelCallable
from scipy.linalg import cython_blas, cython_lapack  # pyright: ignore[reportAttributeAccessIssue]

from .kernel import Square
from .native import is_on_cpu, load_library

ROUTINES = (
    (cython_lapack, "cpotrf"),
    (cython_lapack, "cgetrf"),
    (cython_blas, "ctrsv"),
    (cython_blas, "cgemv"),
)
BY_COLUMNS = (1, 0)


def inverse_of(matrix: Square, shift: ScalarLike, is_positive: bool) -> Callable[[Array], Array]:
    """The function v → (matrix + shift)⁻¹ v. It gives NaN if the factorisation failed."""
    shift, size = jnp.asarray(shift, matrix.dtype), len(matrix)
    if not _is_direct(matrix):
        shifted = (matrix.T + shift * jnp.eye(size, dtype=bool)).T  # it stays column by column
        if is_positive:
            lower = jax.lax.linalg.cholesky(shifted, symmetrize_input=False), True
            return _like_input(matrix, functools.partial(jax.scipy.linalg.cho_solve, lower))
        factors = jax.scipy.linalg.lu_factor(shifted)
        return _like_input(matrix, functools.partial(jax.scipy.linalg.lu_solve, factors))

    factors = jax.ffi.ffi_call(
        "tdecg_factorise",
        [jax.ShapeDtypeStruct(matrix.shape, matrix.dtype), jax.ShapeDtypeStruct((size,), np.int32)],
        input_layouts=[BY_COLUMNS, None],
        output_layouts=[BY_COLUMNS, None],
        input_output_aliases={0: 0},
    )(matrix, shift, is_positive=is_positive)
    solve = _to_vector("tdecg_solve", matrix, [BY_COLUMNS, None, None])
    return _like_input(matrix, functools.partial(solve, *factors, is_positive=is_positive))


def applied(matrix: Square, vector: Array) -> Array:
    """matrix @ vector"""
    if not _is_direct(matrix):
        return vector @ matrix.T
    multiply = _to_vector("tdecg_multiply", matrix, [BY_COLUMNS, None])
    return _like_input(matrix, functools.partial(multiply, matrix))(vector)


def _like_input(matrix: Square, function: Callable[[Array], Any]) -> Callable[[Array], Array]:
    """It computes in the matrix's precision, and answers in the vector's."""
    if matrix.dtype != np.complex64:
        return function
    return lambda vector: function(vector.reshape(len(matrix)).astype(matrix.dtype)).astype(complex)


def _to_vector(target: str, matrix: Square, layouts: list) -> Callable[..., Any]:
    result = jax.ShapeDtypeStruct(matrix.shape[:1], matrix.dtype)
    return jax.ffi.ffi_call(target, result, input_layouts=layouts)


def _is_direct(matrix: Square) -> bool:
    is_square = matrix.shape == (len(matrix),) * 2
    return matrix.dtype == np.complex64 and is_square and is_on_cpu() and _has_routines()


@functools.cache
def _has_routines() -> bool:
    try:
        library = load_library()
    except OSError:
        return False
    signature = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    address = signature(("PyCapsule_GetPointer", ctypes.pythonapi))
    found = [LowLevelCallable.from_cython(module, name) for module, name in ROUTINES]
    if not all(takes_plain_integers(each.signature) for each in found):
        return False
    addresses = [address(each.function, each.signature.encode()) for each in found]
    library.tdecg_set_routines((ctypes.c_void_p * len(addresses))(*addresses))
    for name in ("tdecg_factorise", "tdecg_solve", "tdecg_multiply"):
        jax.ffi.register_ffi_target(name, jax.ffi.pycapsule(getattr(library, name)))
    return True


def takes_plain_integers(signature: str) -> bool:
    """The native code passes 32 bits, and a SciPy may be built for 64."""
    if "blas_int" not in signature:
        return bool(re.search(r"[(,] ?int \*", signature)) and not re.search("long|64", signature)
    libraries = (scipy.show_config("dicts") or {}).get("Build Dependencies", {})
    return libraries.get("blas", {}).get("cython blas ilp64") is False

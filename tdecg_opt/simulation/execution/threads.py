"""How many threads the linear algebra gets."""

import contextlib
import functools

import scipy.linalg  # noqa: F401  (loads the BLAS that JAX uses, so that the controller finds it)
import threadpoolctl

from ...model import Model

SMALLEST_THREADED_MATRIX = 700


def blas_threads_for(model: Model, basis: int) -> contextlib.AbstractContextManager:
    """One thread for small matrices: idle BLAS threads spin, and take cores from the kernel."""
    if basis * model.system.parameters >= SMALLEST_THREADED_MATRIX:
        return contextlib.nullcontext()
    return _controller().limit(limits=1, user_api="blas")


@functools.cache
def _controller() -> threadpoolctl.ThreadpoolController:
    return threadpoolctl.ThreadpoolController()

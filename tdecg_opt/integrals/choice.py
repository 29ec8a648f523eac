"""Which kernel runs when the user names none."""

import functools
import warnings

import jax

from ..errors import SlowKernelWarning
from .kernel import Kernel
from .native import NativeKernel, load_library
from .portable import PortableKernel


@functools.cache
def default_kernel() -> Kernel:
    """The native kernel on a CPU, and the portable one elsewhere or if that was not built."""
    if jax.default_backend() != "cpu":
        return PortableKernel()
    try:
        load_library()
    except OSError as error:
        warnings.warn(
            f"running on the portable JAX kernel, which is many times slower. The native one is "
            f"missing: {error}. Install GCC or Clang, then install this package again.",
            SlowKernelWarning,
            stacklevel=2,
        )
        return PortableKernel()
    return NativeKernel()

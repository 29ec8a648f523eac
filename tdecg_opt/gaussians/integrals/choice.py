"""Which kernel runs when the user names none."""

import functools
import warnings

from ...errors import SlowKernelWarning
from .kernel import Kernel
from .native import NativeKernel, load_library
from .portable import PortableKernel


@functools.cache
def default_kernel() -> Kernel:
    """The native kernel, whatever JAX's default device; or the portable one, if that is missing."""
    try:
        load_library()
    except OSError as error:
        warnings.warn(
            f"running on the portable JAX kernel, which is many times slower. The native one is "
            f"missing: {error}.",
            SlowKernelWarning,
            stacklevel=2,
        )
        return PortableKernel()
    return NativeKernel()

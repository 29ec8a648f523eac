"""Matrix elements between Gaussians, from a portable kernel or a native one."""

from ...runs.execution.threads import available_cores
from .choice import default_kernel
from .dense import applied, inverse_of
from .distributed import DistributedKernel
from .kernel import Kernel
from .native import NativeKernel
from .operator import Operator
from .portable import PortableKernel
from .product import invert_symmetric, times

"""A few interacting fermions released from a 2D trap, by time-dependent correlated Gaussians."""

import importlib
from typing import TYPE_CHECKING, Any

from . import _precision  # noqa: F401  (first, before JAX makes an array)
from ._version import __version__
from .basis import State
from .errors import (
    AccuracyWarning,
    CalibrationError,
    ConvergenceError,
    FileError,
    InputError,
    SlowKernelWarning,
    TdecgError,
    TooLargeError,
)
from .inference import Fit, Measurement, fit, parameter_names, read_measurements
from .integrals import NativeKernel, PortableKernel, default_kernel
from .model import (
    Calibration,
    DoubleGaussian,
    GaussianSum,
    Lab,
    Model,
    Potential,
    Scattering,
    Trap,
    calibrate,
    dimer_energy,
    dimer_wavefunction,
    scattering_parameters,
)
from .observables import density, widths
from .simulation import (
    CentralDifference,
    GroundState,
    Ladder,
    Run,
    converge,
    ground_state,
    load,
    local_processes,
    observe,
    simulate,
)
from .solvers import RKF45, Euler, Lagrangian, McLachlan, PseudoInverse, Tikhonov, WMethod

if TYPE_CHECKING:
    from . import plot as plot

__all__ = [
    "RKF45",
    "AccuracyWarning",
    "Calibration",
    "CalibrationError",
    "CentralDifference",
    "ConvergenceError",
    "DoubleGaussian",
    "Euler",
    "FileError",
    "Fit",
    "GaussianSum",
    "GroundState",
    "InputError",
    "Lab",
    "Ladder",
    "Lagrangian",
    "McLachlan",
    "Measurement",
    "Model",
    "NativeKernel",
    "PortableKernel",
    "Potential",
    "PseudoInverse",
    "Run",
    "Scattering",
    "SlowKernelWarning",
    "State",
    "TdecgError",
    "Tikhonov",
    "TooLargeError",
    "Trap",
    "WMethod",
    "__version__",
    "calibrate",
    "converge",
    "default_kernel",
    "density",
    "dimer_energy",
    "dimer_wavefunction",
    "fit",
    "ground_state",
    "load",
    "local_processes",
    "observe",
    "parameter_names",
    "read_measurements",
    "scattering_parameters",
    "simulate",
    "widths",
]


def __getattr__(name: str) -> Any:
    """`td.plot` loads Matplotlib, which is slow, only when it is used."""
    if name == "plot":
        return importlib.import_module(".plot", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

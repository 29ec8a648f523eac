"""Every error and warning that the package raises on purpose."""

from concurrent.futures.process import BrokenProcessPool


class TdecgError(Exception):
    """The base of all errors below."""


class InputError(TdecgError, ValueError):
    """An argument, an option or a table is not valid."""


class OptionError(InputError, TypeError):
    """An option is misspelt, or does not belong to the method."""


class CalibrationError(InputError):
    """No potential of the given form scatters as wanted, or the model is past its limits."""


class RangeError(InputError):
    """A model lies outside a response surface, which does not extrapolate."""


class FileError(InputError):
    """A file is missing, damaged, of another kind or from a later release."""


class TooLargeError(InputError):
    """The calculation would not fit in this machine's memory, or would take too many steps."""


class ConvergenceError(TdecgError, RuntimeError):
    """A solver could not reach its goal. The message says how far it came, and why."""


class WorkerError(TdecgError, BrokenProcessPool):
    """A process that ran a part of the work has died, or the cluster's scheduler is lost."""


class AccuracyWarning(UserWarning):
    """Why a number is NaN, or a remark on it. The result's `doubts` hold the same words."""


class SlowKernelWarning(UserWarning):
    """The native kernel is not available, so the portable one is used."""

"""Measurement tables, and fits to them."""

from .fit import fit
from .measurements import Measurement, read_measurements
from .parameters import parameter_names
from .result import Fit

__all__ = ["Fit", "Measurement", "fit", "parameter_names", "read_measurements"]

"""Measurement tables, fits, bands, sensitivity, and response surfaces."""

from .bands import Envelope, band, range_band
from .design import Design, design
from .fit import fit
from .fit_file import load_fit
from .measurements import QUANTITIES, MeasuredWidth, Measurement
from .paper_surface import build_paper_surface, paper_surface
from .parameters import parameter_names
from .posterior import Posterior, posterior
from .result import Fit
from .slopes import Sensitivity
from .study import Fisher, fisher, sensitivity
from .surface import Surface
from .surface_builder import build_surface
from .surface_file import load_surface
from .table import read_measurements

__all__ = [
    "QUANTITIES",
    "Design",
    "Envelope",
    "Fisher",
    "Fit",
    "MeasuredWidth",
    "Measurement",
    "Posterior",
    "Sensitivity",
    "Surface",
    "band",
    "build_paper_surface",
    "build_surface",
    "design",
    "fisher",
    "fit",
    "load_fit",
    "load_surface",
    "paper_surface",
    "parameter_names",
    "posterior",
    "range_band",
    "read_measurements",
    "sensitivity",
]

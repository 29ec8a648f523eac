"""Measurement tables, fits, bands, sensitivity, and response surfaces."""

from .design import Design, design
from .fitting.bands import Envelope, band, range_band
from .fitting.fit import fit
from .fitting.posterior import Posterior, posterior
from .fitting.result import Fit, load_fit
from .parameters import parameter_names
from .sensitivities.fisher import Fisher, fisher
from .sensitivities.jacobians import Sensitivity
from .sensitivities.sensitivity import sensitivity
from .surfaces.builder import build_surface
from .surfaces.shipped import build_paper_surface, paper_surface
from .surfaces.surface import Surface, load_surface
from .tables.measurements import QUANTITIES, MeasuredWidth, Measurement
from .tables.reader import read_measurements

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

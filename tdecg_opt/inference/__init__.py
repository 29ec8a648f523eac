"""Measurement tables, fits, bands, sensitivity, and response surfaces."""

from .camera import Camera
from .data.rows import (
    QUANTITIES,
    MeasuredEnergy,
    MeasuredValue,
    MeasuredWidth,
    Measurement,
    Measurements,
)
from .design import Design, design
from .fitting.bands import Envelope, band, range_band
from .fitting.fit import fit
from .fitting.posterior import Posterior, posterior
from .fitting.result import Fit, load_fit
from .fitting.shared_errors import calibration_covariance
from .free import Free
from .parameters import parameter_label, parameter_names
from .penalties import roughness
from .sensitivities.fisher import Fisher, fisher
from .sensitivities.jacobians import Sensitivity
from .sensitivities.sensitivity import sensitivity
from .surfaces.builder import build_surface
from .surfaces.shipped import (
    any_trap_surface,
    paper_surface,
)
from .surfaces.surface import Surface, load_surface
from .tables.reader import read_measurements, read_shots
from .tables.shot_file import write_shots

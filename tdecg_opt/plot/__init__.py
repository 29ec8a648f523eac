"""Pictures of results. Each draws on the `ax` that it is given, or on a new one, and returns it."""

from .designs import gradient, ramp
from .fits import band, fit, residuals
from .runs import aspect_ratio, convergence, ladder, widths
from .sensitivities import elasticity, sensitivity
from .spectra import spectrum
from .states import (
    comparison,
    correlator,
    density,
    flow,
    occupations,
    otoc,
    pair_distances,
    pairing,
    shot,
    wavefunction,
)

__all__ = [
    "aspect_ratio",
    "band",
    "comparison",
    "convergence",
    "correlator",
    "density",
    "elasticity",
    "fit",
    "flow",
    "gradient",
    "ladder",
    "occupations",
    "otoc",
    "pair_distances",
    "pairing",
    "ramp",
    "residuals",
    "sensitivity",
    "shot",
    "spectrum",
    "wavefunction",
    "widths",
]

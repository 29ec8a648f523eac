"""Relative coordinates, permutations, and the Gaussian state."""

from .geometry import Geometry, geometry_of
from .state import State, centre_at
from .tangent import Gaussians, displacement, parameter_count, tangent_basis, tangent_of

__all__ = [
    "Gaussians",
    "Geometry",
    "State",
    "centre_at",
    "displacement",
    "geometry_of",
    "parameter_count",
    "tangent_basis",
    "tangent_of",
]

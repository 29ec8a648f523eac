"""Relative coordinates, permutations, and the Gaussian state."""

from .geometry import Geometry, actions_for, geometry_for, relative_coordinates
from .state import State, centre_after, centre_at, centre_squares
from .tangent import (
    Gaussians,
    Point,
    Tangent,
    displacement,
    from_point,
    moved,
    norms,
    split_point,
    tangent_basis,
    tangent_means,
    tangent_of,
    tangent_scales,
    to_point,
)

__all__ = [
    "Gaussians",
    "Geometry",
    "Point",
    "State",
    "Tangent",
    "actions_for",
    "centre_after",
    "centre_at",
    "centre_squares",
    "displacement",
    "from_point",
    "geometry_for",
    "moved",
    "norms",
    "relative_coordinates",
    "split_point",
    "tangent_basis",
    "tangent_means",
    "tangent_of",
    "tangent_scales",
    "to_point",
]

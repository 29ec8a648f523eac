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

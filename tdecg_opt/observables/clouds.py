"""Densities from points, each of which is smoothed into a normal distribution."""

from collections.abc import Sequence

import numpy as np
from jaxtyping import ArrayLike, Float

Points = Float[np.ndarray, "points directions"]
AT_ONCE = 8192


def smoothed(
    points: Points,
    widths: np.ndarray | float,
    axes: Sequence[ArrayLike],
    weights: np.ndarray | float = 1.0,
) -> np.ndarray:
    """The weighted sum of a normal distribution around each point, on the grid of the axes."""
    widths, weights = np.broadcast_to(widths, points.shape), np.broadcast_to(weights, len(points))
    total = np.zeros([np.size(axis) for axis in axes])
    for part in (slice(k, k + AT_ONCE) for k in range(0, len(points), AT_ONCE)):
        *early, last = (
            normal(np.asarray(axis) - points[part, k, None], widths[part, k, None])
            for k, axis in enumerate(axes)
        )
        product = weights[part].astype(np.float32)
        for factor in early:
            product = product[..., None, :] * factor.T
        total += product @ last
    return total


def normal(distance: np.ndarray, width: np.ndarray | float) -> np.ndarray:
    """In single precision, which is far finer than the noise of any mean."""
    scaled, height = (distance / width).astype(np.float32), np.float32(2 * np.pi) ** -0.5 / width
    return np.exp(np.maximum(-0.5 * scaled**2, -40)) * np.asarray(height, np.float32)

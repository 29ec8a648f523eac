"""Densities from draws of the relative positions.

The centre of mass is an exact Gaussian, which smooths the density of one atom with no bias. Only
the separation of two atoms needs a blur of our own.
"""

from collections.abc import Sequence

import numpy as np
from jaxtyping import ArrayLike, Float

Points = Float[np.ndarray, "points 2"]
BLUR = 0.1  # of a separation, over its length; that counts as no less than the core's
AT_ONCE = 8192


def smoothed(
    points: Points,
    widths: np.ndarray,
    axes: Sequence[ArrayLike],
    weights: np.ndarray | None = None,
) -> np.ndarray:
    """The mean of a normal distribution around each point, on the grid of one or two axes."""
    widths = np.broadcast_to(widths, points.shape)
    weights, total = np.ones(len(points)) if weights is None else weights, 0.0
    for part in (slice(k, k + AT_ONCE) for k in range(0, len(points), AT_ONCE)):
        first, *second = (
            normal(axis - points[part, k, None], widths[part, k, None])
            for k, axis in enumerate(map(np.asarray, axes))
        )
        total += (first.T * weights[part]) @ second[0] if second else weights[part] @ first
    return np.asarray(total) / len(points)


def normal(distance: np.ndarray, width: np.ndarray) -> np.ndarray:
    return np.exp(np.maximum(-0.5 * (distance / width) ** 2, -200)) / (np.sqrt(2 * np.pi) * width)


def unlike_pairs(draws: Float[np.ndarray, "draws atoms 2"]) -> tuple[Points, Points]:
    """For each pair of unlike atoms: their separation, and where the one of spin down is."""
    up, down = np.split(draws, 2, axis=1)
    apart = up[:, :, None] - down[:, None]
    return apart.reshape(-1, 2), np.broadcast_to(down[:, None], apart.shape).reshape(-1, 2)


def blurs(apart: Points, core: float, sizes: np.ndarray) -> Points:
    """A share of the separation; in each direction at most that share of the cloud's size."""
    lengths = np.sqrt(core**2 + (apart**2).sum(axis=1, keepdims=True))
    return BLUR / np.hypot(1 / lengths, 1 / sizes)

"""Widths and ratios from single shots, with errors from resampling whole shots."""

from collections.abc import Mapping, Sequence

import numpy as np
from jaxtyping import Float

from ...errors import InputError

RESAMPLINGS = 1000

Coordinates = Float[np.ndarray, "shots atoms"]


def measured_from_shots(
    coordinates: Mapping[str, Coordinates], blurs: Mapping[str, float], quantities: Sequence[str]
) -> tuple[np.ndarray, np.ndarray]:
    """The values of the quantities, and their covariance.

    The centre is the mean of all atoms in all shots. Centring each shot would take out the motion
    of the centre of mass, which is a part of every simulated width.

    Args:
        coordinates: for each width, by its name.
        blurs: the root-mean-square error of one coordinate, which is taken out in quadrature.
    """
    count = len(next(iter(coordinates.values())))
    offsets = [each - each.mean() for each in coordinates.values()]
    moments = np.array([[(each**power).mean(axis=1) for each in offsets] for power in (1, 2)])
    moments = np.concatenate([moments, moments[:1] ** 2])

    def values(weights: np.ndarray) -> list[float]:
        centre, square, centre_square = moments @ weights
        # The last term is what the centre's own error takes from the spread around it.
        variances = square - centre**2 + (centre_square - centre**2) / (count - 1)
        found = {}
        for name, variance in zip(coordinates, variances, strict=True):
            if not variance > blurs[name] ** 2:
                raise InputError(f"{name} is not resolved: the cloud is no wider than its blur")
            found[name] = (variance - blurs[name] ** 2) ** 0.5
        if "aspect_ratio" in quantities:
            found["aspect_ratio"] = found["width_x"] / found["width_y"]
        return [found[name] for name in quantities]

    rng = np.random.default_rng(0)
    draws = (rng.integers(count, size=count) for _ in range(RESAMPLINGS))
    resampled = np.array([values(np.bincount(draw, minlength=count) / count) for draw in draws])
    return np.array(values(np.full(count, 1 / count))), np.atleast_2d(np.cov(resampled.T))

"""Estimators in position.

The centre of mass is an exact Gaussian, which smooths the density of one atom with no bias. Only
the separation of two atoms needs a blur of our own. `ups` and `downs` are indices of atoms.
"""

import numpy as np

from ...observables.clouds import Points, normal, smoothed
from .means import Draws

BLUR = 0.1  # of a separation, over its length; that counts as no less than the core's
Axes = list[np.ndarray]


def density(atoms: np.ndarray, axes: Axes, blur: float, draws: Draws) -> list[np.ndarray]:
    weights = np.repeat(draws.weights, len(atoms)) / len(atoms)
    points = draws.positions[:, atoms].reshape(-1, 2)
    return [smoothed(points, np.hypot(draws.centre_width, blur), axes, weights)]


def pair_density(
    ups: np.ndarray, downs: np.ndarray, axes: Axes, other: np.ndarray, blur: float, draws: Draws
) -> list[np.ndarray]:
    """Each pair is weighted by the chance that its atom of spin down is seen at `other`.

    Given that, the centre of mass has a normal distribution again, which shifts the other atom.
    """
    (up, down, weights), given = _pairs(ups, downs, draws), slice(len(axes))
    variance, miss = draws.centre_width[given] ** 2, other - down[:, given]
    weights = weights * normal(miss, np.sqrt(variance + blur**2)).prod(axis=1)
    share = variance / (variance + blur**2)
    widths = np.maximum(blur * np.sqrt(1 + share), _own_blurs(up - down, draws)[:, given])
    return [smoothed(up[:, given] + share * miss, widths, axes, weights)]


def combined_density(
    ups: np.ndarray, downs: np.ndarray, axes: Axes, sign: int, blur: float, draws: Draws
) -> list[np.ndarray]:
    up, down, weights = _pairs(ups, downs, draws)
    if sign > 0:
        widths = np.hypot(2 * draws.centre_width, 2**0.5 * blur)
    else:
        widths = np.maximum(_own_blurs(up - down, draws), 2**0.5 * blur)
    return [smoothed(up + sign * down, widths, axes, weights)]


def independent_density(
    ups: np.ndarray, downs: np.ndarray, axes: Axes, sign: int, blur: float, draws: Draws
) -> list[np.ndarray]:
    """Atoms of different chains are independent."""
    others, positions = (
        np.roll(np.arange(len(draws.weights)), len(draws.weights) // 2),
        draws.positions.copy(),
    )
    positions[:, downs] = positions[others][:, downs]
    weights = draws.weights * draws.weights[others] / draws.weights.mean()
    up, down, weights = _pairs(ups, downs, draws._replace(positions=positions, weights=weights))
    return [smoothed(up + sign * down, 2**0.5 * np.hypot(draws.centre_width, blur), axes, weights)]


def close_pairs(
    ups: np.ndarray, downs: np.ndarray, reaches: np.ndarray, blur: float, draws: Draws
) -> list[np.ndarray]:
    """A normal error widens a reach, and lowers the height by as much."""
    up, down, weights = _pairs(ups, downs, draws)
    spreads = 2 * blur**2 + np.array([0 * draws.centre_width, 4 * draws.centre_width**2])
    precisions = 1 / (reaches[:, None] ** 2 + spreads)
    exponents = (up - down) ** 2 @ precisions[0] + (up + down) ** 2 @ precisions[1]
    return [np.prod(1 - spreads * precisions) ** 0.5 * (weights @ np.exp(-0.5 * exponents))]


def _pairs(ups: np.ndarray, downs: np.ndarray, draws: Draws) -> tuple[Points, Points, np.ndarray]:
    first, second = np.repeat(ups, len(downs)), np.tile(downs, len(ups))
    up, down = (draws.positions[:, each].reshape(-1, 2) for each in (first, second))
    return up, down, np.repeat(draws.weights, len(first)) / len(first)


def _own_blurs(apart: Points, draws: Draws) -> Points:
    """A share of the separation; in each direction at most that share of the cloud's size."""
    lengths = np.sqrt((2 * draws.trial.fixed[0]) ** 2 + (apart**2).sum(axis=1, keepdims=True))
    return BLUR / np.hypot(1 / lengths, 1 / draws.trial.sizes)

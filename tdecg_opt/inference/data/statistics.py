"""Statistics of single shots, with their covariance from resampling whole shots."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError
from ..camera import Camera
from .imaged import DETECTED, PAIRS

RESAMPLINGS = 1000
FEWEST_PAIRS = 40  # independent ones within a distance, or their count is not normal
SHORTEST, MOST_DISTANCES = 0.25, 5  # closer than that, the model's potential is not nature's


class Cloud(NamedTuple):
    """The atoms that were seen in the shots of one kind, shot after shot.

    Attributes:
        coordinates: for each width, by its name.
        counts: of each shot's atoms.
        prepared: how many a whole shot has.
    """

    coordinates: Mapping[str, np.ndarray]
    spins: np.ndarray
    counts: np.ndarray
    prepared: int

    def summed(self, values: np.ndarray) -> np.ndarray:
        """The sum of the values over the atoms of each shot."""
        return np.add.reduceat(values, self.counts.cumsum() - self.counts)


class Statistic(NamedTuple):
    """`value` takes a weight for each shot."""

    quantity: str
    value: Callable[[np.ndarray], Any]
    distance: float = 0.0


def statistics_of(
    cloud: Cloud, quantities: Sequence[str], camera: Camera, keeps_blur: bool = False
) -> list[Statistic]:
    """One for each quantity; and for the close pairs, one at each of several distances.

    Args:
        camera: its blur is taken out of the widths, unless it is kept. No distance lies far below.
    """
    removed = Camera() if keeps_blur else camera
    widths = {name: _width(cloud, name, removed) for name in cloud.coordinates}
    each = {
        "aspect_ratio": lambda weights: widths["width_x"](weights) / widths["width_y"](weights),
        DETECTED: lambda weights: weights @ cloud.counts / cloud.prepared,
    }
    found = [Statistic(name, (each | widths)[name]) for name in quantities if name != PAIRS]
    return found + (_close_pairs(cloud, camera.blur) if PAIRS in quantities else [])


def measured_from(cloud: Cloud, statistics: Sequence[Statistic]) -> tuple[np.ndarray, ...]:
    """The values of the statistics, their errors, and the `changes` of their `Resampled`."""
    count, rng = len(cloud.counts), np.random.default_rng(0)
    draws = (rng.integers(count, size=count) for _ in range(RESAMPLINGS))
    weights = (np.bincount(draw, minlength=count) / count for draw in draws)
    resampled = np.array([[each.value(own) for each in statistics] for own in weights])
    changes = (resampled - resampled.mean(axis=0)).T / np.sqrt(RESAMPLINGS - 1)
    least = [
        (each.quantity == DETECTED) / (count * cloud.prepared) for each in statistics
    ]  # one atom
    errors = np.maximum(np.linalg.norm(changes, axis=1), least)
    values = np.array([each.value(np.full(count, 1 / count)) for each in statistics])
    return values, errors, changes / np.maximum(errors, 1e-300)[:, None]


def _width(cloud: Cloud, name: str, camera: Camera) -> Callable[[np.ndarray], float]:
    """About the mean of all atoms in all shots.

    Centring each shot would take out the motion of the centre of mass, which is a part of every
    simulated width.
    """
    offsets = cloud.coordinates[name] - cloud.coordinates[name].mean()
    n, sums = cloud.counts, cloud.summed(offsets)
    moments = np.array([n, sums, cloud.summed(offsets**2), sums**2, sums * n, n**2])

    def width(weights: np.ndarray) -> float:
        atoms, *rest = moments @ weights
        centre, square, *products = np.array(rest) / atoms
        # This is what the centre's own error takes from the spread around it.
        lost = np.dot(products, [1, -2 * centre, centre**2]) / (atoms * (len(n) - 1))
        if np.isnan(found := camera.true_width(max(square - centre**2 + lost, 0) ** 0.5)):
            raise InputError(f"{name} is not resolved: the cloud is no wider than its blur")
        return found

    return width


def _close_pairs(cloud: Cloud, blur: float) -> list[Statistic]:
    """A statistic for each distance, halving from the cloud's width while enough pairs are left."""
    points = np.column_stack(list(cloud.coordinates.values()))
    owners = np.repeat(np.arange(len(cloud.counts)), cloud.counts)
    shots, squares = [], []
    for lag in range(1, cloud.counts.max()):
        is_pair = (owners[lag:] == owners[:-lag]) & (cloud.spins[lag:] != cloud.spins[:-lag])
        shots.append(owners[lag:][is_pair])
        squares.append(((points[lag:] - points[:-lag])[is_pair] ** 2).sum(axis=1))
    shots, squares = np.concatenate([[], *shots]).astype(int), np.concatenate([[], *squares])
    every, found = np.bincount(shots, minlength=len(cloud.counts)), []
    widest = 2 ** np.floor(np.log2(points.var(axis=0).mean()) / 2)
    for distance in (widest / 2 ** np.arange(MOST_DISTANCES)).tolist():
        close = np.bincount(shots, np.exp(-squares / (2 * distance**2)), len(every))
        is_rare = not close.sum() ** 2 > FEWEST_PAIRS * close @ close
        if is_rare or distance < max(SHORTEST, blur / 2):
            break
        found.append(Statistic(PAIRS, lambda w, close=close: w @ close / (w @ every), distance))
    return found

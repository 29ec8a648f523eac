"""Statistics of single shots, with their covariance from resampling whole shots."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError
from ..camera import Camera
from .imaged import DETECTED, PAIRS, TILT, WITHIN

RESAMPLINGS = 1000
FEWEST_PAIRS = 40  # independent ones within a distance, or their count is not normal
CLEAR = 5  # standard errors by which a cloud differs from a round one, before it shows an angle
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
        return np.bincount(self.owners, values, len(self.counts))

    @property
    def owners(self) -> np.ndarray:
        """The number of each atom's shot."""
        return np.repeat(np.arange(len(self.counts)), self.counts)

    @property
    def points(self) -> np.ndarray:
        """A row for each atom, about the centre of all."""
        points = np.column_stack(list(self.coordinates.values()))
        return points - points.mean(axis=0)

    @property
    def is_momentum(self) -> bool:
        return next(iter(self.coordinates)).startswith("momentum")

    def within(self, radius: float) -> "Cloud":
        """The atoms inside a circle about the centre, and the shots that hold any of them."""
        is_kept = np.linalg.norm(self.points[:, :2], axis=1) <= radius
        counts = self.summed(is_kept).astype(int)
        if not is_kept.any():
            raise InputError("no atom lies within the field of view: check its unit")
        own = {name: values[is_kept] for name, values in self.coordinates.items()}
        return Cloud(own, self.spins[is_kept], counts[counts > 0], self.prepared)

    def turned_back(self, camera: Camera) -> "Cloud":
        points = camera.turned(self.points, -1).T if camera.rotation else self.coordinates.values()
        return self._replace(coordinates=dict(zip(self.coordinates, points, strict=True)))

    def elongation(self, camera: Camera) -> tuple[np.ndarray, complex]:
        """Σ (x + iy)² of each shot, in the trap's directions; and the error of their mean.

        Its phase is twice the angle of the cloud's axes. Each part has an error of its own.
        """
        x, y = camera.turned(self.points, -1).T[:2]
        own = self.summed(x**2 - y**2) + 2j * self.summed(x * y)
        return own, complex(own.real.std(ddof=1), own.imag.std(ddof=1)) / len(own) ** 0.5


class Statistic(NamedTuple):
    """`value` takes a weight for each shot."""

    quantity: str
    value: Callable[[np.ndarray], Any]
    distance: float = 0.0


def statistics_of(
    cloud: Cloud,
    quantities: Sequence[str],
    camera: Camera,
    keeps_blur: bool = False,
    is_cut: bool = False,
) -> list[Statistic]:
    """One for each quantity; and for the close pairs, one at each of several distances.

    Args:
        camera: it is taken out of the widths, unless its blur is kept. No distance lies far below.
        is_cut: whether its field of view has cut the cloud.
    """
    removed = Camera() if keeps_blur else camera
    cloud = cloud.turned_back(removed)
    widths = {name: _width(cloud, name, removed) for name in cloud.coordinates}
    each = {
        "aspect_ratio": lambda weights: widths["width_x"](weights) / widths["width_y"](weights),
        DETECTED: lambda weights: weights @ cloud.counts / cloud.prepared,
    }
    each |= widths
    found = [Statistic(name, each[name]) for name in quantities if name in each]
    found += _close_pairs(cloud, camera, is_cut) if PAIRS in quantities else []
    return found + (_tilt(cloud, camera) if TILT in quantities else [])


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


def angle_of(elongation: complex) -> float:
    """The angle in degrees from x to the nearest of the cloud's two axes."""
    return float(np.degrees(np.arctan(elongation.imag / elongation.real)) / 2)


def _tilt(cloud: Cloud, camera: Camera) -> list[Statistic]:
    """Nothing for a cloud that may be round."""
    own, error = cloud.elongation(camera)
    if not abs(own.mean()) > CLEAR * max(error.real, error.imag):
        return []
    angle = camera.rotation + angle_of(own.mean())
    return [Statistic(TILT, lambda weights: angle + angle_of(weights @ own / own.mean()))]


def _close_pairs(cloud: Cloud, camera: Camera, is_cut: bool) -> list[Statistic]:
    """A statistic for each distance, halving from the cloud's width while enough pairs are left.

    Within a field of view, the pairs are counted against the product of the two spins' numbers.
    """
    points, owners, sign = cloud.points, cloud.owners, 1 if cloud.is_momentum else -1
    first, second = np.zeros((2, 0), int)
    for lag in range(1, cloud.counts.max()):
        is_pair = (owners[lag:] == owners[:-lag]) & (cloud.spins[lag:] != cloud.spins[:-lag])
        first = np.append(first, own := np.flatnonzero(is_pair))
        second = np.append(second, own + lag)
    squares, others = (((points[first] + s * points[second]) ** 2).sum(1) for s in (sign, -sign))
    window = np.exp(-others / (2 * (WITHIN * camera.radius) ** 2)) if is_cut else 1.0
    every = np.bincount(owners[first], minlength=len(cloud.counts))
    ups = cloud.summed(cloud.spins == cloud.spins[0])

    def share(close: np.ndarray, weights: np.ndarray) -> float:
        pairs = (weights @ ups) * (weights @ (cloud.counts - ups)) if is_cut else weights @ every
        return float(weights @ close / pairs)

    widest, found = 2 ** np.floor(np.log2(points.var(axis=0).mean()) / 2), []
    for distance in (widest / 2 ** np.arange(MOST_DISTANCES)).tolist():
        close = np.bincount(
            owners[first], window * np.exp(-squares / (2 * distance**2)), len(every)
        )
        is_rare = not close.sum() ** 2 > FEWEST_PAIRS * close @ close
        if is_rare or distance < max(SHORTEST * camera.magnification, camera.blur / 2):
            break
        found.append(Statistic(PAIRS, functools.partial(share, close), distance))
    return found

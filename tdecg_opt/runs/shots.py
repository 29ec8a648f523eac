"""What `sample` returns, and the molecules in it."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from jaxtyping import Array, ArrayLike, Float

from .._support.checks import check_finite, real_array
from .._support.summary import Reported, Section
from ..errors import InputError

Space = Literal["position", "momentum"]
Axis = ArrayLike | Sequence[float]


def checked_axes(**axes: Axis) -> list[Array]:
    checked = [real_array(name, axis, ndim=1) for name, axis in axes.items()]
    for name, axis in zip(axes, checked, strict=True):
        check_finite(name, axis)
    return checked


class Estimate(NamedTuple):
    """A mean over shots, and its standard error."""

    value: Any
    error: Any


class Molecules(NamedTuple):
    centres: Float[np.ndarray, "chains draws pairs directions"]
    separations: Float[np.ndarray, "chains draws pairs directions"]


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class Shots(Reported):
    """Samples of all atoms, those of spin up first.

    Neighbours in a chain are correlated, but the chains are independent. So every error comes from
    the scatter between chains.

    Attributes:
        acceptance: the rate of each kind of move.
        atoms: those of each spin; by default equally many.
    """

    points: Float[np.ndarray, "chains draws atoms directions"]
    space: Space
    acceptance: dict[str, float]
    atoms: tuple[int, int] | None = None

    @property
    def by_spin(self) -> list[np.ndarray]:
        """The points of the atoms with spin up, and of those with spin down."""
        return np.split(self.points, self.atoms[:1] if self.atoms else 2, axis=2)

    @property
    def effective_size(self) -> float:
        """The independent shots that would do as well, for the worst of three summaries."""
        values = self._summaries
        return float((values.var(axis=(0, 1)) / _error(values) ** 2).min())

    @property
    def r_hat(self) -> float:
        """Gelman and Rubin's, for split chains and the worst summary. It is 1 if they agree."""
        length = self.points.shape[1] // 2
        halves = np.concatenate([self._summaries[:, :length], self._summaries[:, -length:]])
        between, within = (
            halves.mean(axis=1).var(axis=0, ddof=1),
            halves.var(axis=1, ddof=1).mean(axis=0),
        )
        return float(np.sqrt(1 - 1 / length + between / within).max())

    def mean(self, function: Callable[[np.ndarray], ArrayLike]) -> Estimate:
        """The mean of a function that takes all `points`, and keeps their first two axes."""
        values = np.asarray(function(self.points))
        if values.shape[:2] != self.points.shape[:2]:
            raise InputError(f"the function must keep the axes of chains and draws: {values.shape}")
        return Estimate(values.mean(axis=(0, 1)), _error(values))

    @functools.cached_property
    def molecules(self) -> Molecules:
        """Each shot paired up so that the sum of the distances is least. Others stay out."""
        from scipy.optimize import linear_sum_assignment  # it is slow to load

        up, down = self.by_spin
        sign = 1 if up.shape[2] <= down.shape[2] else -1
        up, down = (up, down)[::sign]
        distances = np.linalg.norm(up[:, :, :, None] - down[:, :, None], axis=-1)
        each = distances.reshape(-1, *distances.shape[2:])
        best = np.reshape([linear_sum_assignment(shot)[1] for shot in each], up.shape[:3])
        down = np.take_along_axis(down, best[..., None], axis=2)
        return Molecules((up + down) / 2, sign * (up - down))

    def aspect_ratio(self) -> Estimate:
        return _ratio(self.points)

    def molecule_aspect_ratio(self) -> Estimate:
        """The aspect ratio of the molecules' centres."""
        return _ratio(self.molecules.centres)

    def pair_distance_density(self, edges: Axis) -> Estimate:
        """The molecules' separations per volume, between each two `edges`: compare ψ(r)²."""
        edges = np.asarray(checked_axes(edges=edges)[0])
        if len(edges) < 2 or edges[0] < 0 or np.any(np.diff(edges) <= 0):
            raise InputError(f"edges must be rising distances, two at least, not {edges}")
        distances = np.linalg.norm(self.molecules.separations, axis=-1)
        counts = np.array([np.histogram(chain, edges)[0] / chain.size for chain in distances])
        directions = self.points.shape[-1]
        ball = (2, np.pi, 4 * np.pi / 3)[directions - 1]
        values = counts[:, None] / (ball * np.diff(edges**directions))
        return Estimate(values.mean(axis=(0, 1)), _error(values))

    def sections(self) -> list[Section]:
        (chains, draws, up, _), (*_, down, _) = (each.shape for each in self.by_spin)
        lines = {
            "chains": chains,
            "draws in each": draws,
            "effective_size": round(self.effective_size),
        }
        lines |= {"r_hat": f"{self.r_hat:.3f}"}
        rates = {f"accepted, {move}": f"{rate:.0%}" for move, rate in self.acceptance.items()}
        return [f"Shots of {up}+{down} atoms in {self.space} space", lines | rates]

    @functools.cached_property
    def _summaries(self) -> np.ndarray:
        """The cloud's size in each direction, and how tightly it is paired; as logarithms."""
        up, down = self.by_spin
        nearest = np.linalg.norm(up[:, :, :, None] - down[:, :, None], axis=-1).min(axis=-1)
        sizes = np.log((self.points**2).sum(axis=2))
        return np.concatenate([sizes, np.log(nearest).sum(axis=-1, keepdims=True)], axis=-1)


def _error(values: np.ndarray) -> np.ndarray:
    return values.mean(axis=1).std(axis=0, ddof=1) / np.sqrt(len(values))


def _ratio(points: np.ndarray) -> Estimate:
    if points.shape[-1] == 1:
        raise InputError("there is no aspect_ratio in one dimension")
    squares = (points[..., :2] ** 2).mean(axis=2)
    means = squares.mean(axis=(0, 1))
    ratio = np.sqrt(means[0] / means[1])
    return Estimate(float(ratio), float(ratio / 2 * _error(squares @ ([1, -1] / means))))

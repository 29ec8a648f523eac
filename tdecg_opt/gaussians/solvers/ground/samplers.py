"""The two usual ways to draw Gaussians for the stochastic variational method."""

import abc

import equinox as eqx
import numpy as np

from ....model import System
from .candidates import all_separations


class Sampler(eqx.Module):
    @abc.abstractmethod
    def draw(
        self,
        rng: np.random.Generator,
        count: int,
        dimension: int,
        shortest: float,
        lengths: np.ndarray,
    ) -> np.ndarray:
        """Shapes, with widths from `shortest` to a few of the trap's `lengths` in x and y."""


class PairDistanceSampler(Sampler):
    """A = Σ_pairs w wᵀ/d², with a log-uniform distance d for each pair of atoms.

    Most pairs of a good Gaussian are loose, so each is tight only with a chance of 1/atoms.
    """

    def draw(
        self,
        rng: np.random.Generator,
        count: int,
        dimension: int,
        shortest: float,
        lengths: np.ndarray,
    ) -> np.ndarray:
        separations = all_separations(System.of_shapes((len(lengths), dimension, dimension)))
        size = count, 1, len(separations)
        loose = np.sqrt(dimension + 1) * lengths[:, None] * 4 ** rng.uniform(-0.5, 0.8, size)
        tight = shortest * (lengths.max() / shortest) ** rng.random(size)
        distances = np.where(rng.random(size) < 1 / (dimension + 1), tight, loose)
        return np.einsum("cdp,pa,pb->cdab", distances**-2, separations, separations)


class CholeskySampler(Sampler):
    """A = L Lᵀ, with log-uniform diagonal entries and bounded ones below them."""

    def draw(
        self,
        rng: np.random.Generator,
        count: int,
        dimension: int,
        shortest: float,
        lengths: np.ndarray,
    ) -> np.ndarray:
        size = count, 1, dimension
        loose = lengths[:, None] * 2 ** rng.uniform(-1, 1, size)
        tight = shortest * (lengths.max() / shortest) ** rng.random(size)
        diagonal = 1 / np.where(rng.random(size) < 1 / (dimension + 1), tight, loose)
        below = np.tril(rng.uniform(-0.5, 0.5, (*size, dimension)), -1) / lengths[:, None, None]
        lower = below + diagonal[..., None] * np.eye(dimension)
        return lower @ lower.mT

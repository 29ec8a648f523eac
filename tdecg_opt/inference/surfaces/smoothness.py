"""What is expected of a release before any run: how alike two places are, and the ideal gas.

A node is a row of ln(ω_y/ω_x), ln a2D and r_e, and then of three numbers in which results are
linear: how far 1/basis² and σ² exceed their defaults, and 1 for a run by another method than the
one that the surface stands for.
"""

import functools
import itertools
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from ..._support.tracing import is_traced

ROUGHER = 2.0  # how much faster than a result its linear terms may vary
WIDEST = 4  # the largest ω_y/ω_x at which a crossing counts


class Smoothness(NamedTuple):
    """How alike two nodes are.

    Where two levels cross, a pair moves from one to the other, and the more abruptly the weaker
    the attraction. The angle of that mixture is a fourth coordinate, in which results are smooth.

    With an `anchor`, results are those of the ideal gas plus a part that fades with the `coupling`.
    """

    shape_length: float = 1.2
    interaction_length: float = 1.5
    range_length: float = 0.6
    angle_length: float = 2.5
    crossing: float = 0.0  # their shift in ln(ω_y/ω_x); with an anchor, as a share
    crossing_width: float = 0.15  # at ln a2D = 0.5
    narrowing: float = 0.7  # of its logarithm, with ln a2D
    basis_weight: float = 0.02
    sigma_weight: float = 0.02
    method_weight: float = 0.005
    walker_noise: float = 2.0  # of a run by Monte Carlo, over that of one in the default basis
    sigma_roughness: float = ROUGHER
    least_noise: float = 0.0  # that the logarithm of a run's result is known to have
    anchor: float = 0.0
    pairs: int = 1  # whose levels cross; for one pair, as if they did in the round trap

    def coupling(self, nodes: np.ndarray | Array) -> Any:
        """It falls as 1/ln a2D, like all effects of a weak interaction in a plane."""
        return 1 / (1 + self.anchor * nodes[:, 1])

    def covariance(self, first: np.ndarray | Array, second: np.ndarray | Array, parity: int) -> Any:
        """The covariance of results that are even (1) or odd (−1) under a swap of the axes."""
        xp = numerics_for(first, second)
        left, right = self._features(first)[:, None], self._features(second)
        direct, mirrored = (
            ((left - sign * right) ** 2).sum(axis=-1) for sign in (1, np.array([-1, 1, 1, -1]))
        )
        smooth, rough, of_sigma = (
            xp.exp(-direct * k**2 / 2) + parity * xp.exp(-mirrored * k**2 / 2)
            for k in (1, ROUGHER, self.sigma_roughness)
        )
        weights = xp.array([self.basis_weight, self.sigma_weight, self.method_weight]) ** 2
        basis, sigma, method = xp.moveaxis(first[:, None, 3:] * weights * second[:, 3:], -1, 0)
        whole = smooth + rough * (basis + method) + of_sigma * sigma
        return self.coupling(first)[:, None] * whole * self.coupling(second)

    def ideal(self, nodes: np.ndarray | Array, times: np.ndarray) -> Any:
        """The `Parts` of the ideal gas with rounded crossings; zero without an `anchor`."""
        xp = numerics_for(nodes)
        if not self.anchor:
            return xp.zeros((len(nodes), 4, len(times)))
        start, _, jumps = crossings_of(self.pairs)
        above, below = (1 + xp.sin(self._angles(nodes, side)) for side in (1, -1))
        quanta = start + (above @ jumps + below @ jumps[:, ::-1]) / 2
        frequencies = xp.exp(nodes[:, :1] * np.array([-0.5, 0.5]))[..., None]
        early = 1 / (1 + times**2)
        squares = early / frequencies + (1 - early) * frequencies, frequencies + 0 * early
        x, y = xp.moveaxis(xp.log(xp.stack(squares, 1) * quanta[:, None, :, None]) / 2, 2, 0)
        return xp.concatenate([x - y, (x + y) / 2], axis=1)

    def _weakness(self, nodes: np.ndarray | Array) -> Any:
        """ln a2D, compressed where it is large."""
        if not self.anchor:
            return nodes[:, 1]
        return -numerics_for(nodes).log(self.coupling(nodes)) / self.anchor

    def _angles(self, nodes: np.ndarray | Array, side: int) -> Any:
        """A column for each crossing with ω_y ≥ ω_x; or on the side −1, for its mirror image."""
        xp, (_, places, _) = numerics_for(nodes), crossings_of(self.pairs)
        width = self.crossing_width * xp.exp(-self.narrowing * (self._weakness(nodes) - 0.5))
        shift = self.crossing * self.coupling(nodes)[:, None] * (places if self.anchor else 1)
        return xp.arctan((side * nodes[:, :1] - places - shift) / width[:, None])

    def _features(self, nodes: np.ndarray | Array) -> Any:
        xp = numerics_for(nodes)
        angle = (self._angles(nodes, 1) - self._angles(nodes, -1)).sum(axis=1) / 2
        columns = nodes[:, 0], self._weakness(nodes), nodes[:, 2], angle
        return xp.column_stack(columns) / xp.array(self[:4])


@functools.cache
def crossings_of(pairs: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The Fermi sea's mean quanta n + ½ in x and y, as ln(ω_y/ω_x) rises from 0.

    Returns those in the round trap, the places where they jump, and a row for each jump.
    """
    levels = np.array(list(itertools.product(range(pairs), repeat=2))) + 0.5

    def quanta(shape: float) -> np.ndarray:
        return levels[np.argsort(levels @ [1, shape])[:pairs]].mean(axis=0)

    shapes = np.unique([p / q for q in range(1, pairs + 1) for p in range(q, WIDEST * q + 1)])
    seas = np.array([quanta(shape + 1e-6) for shape in shapes])
    start = np.full(2, seas[0].mean())
    jumps = np.diff(seas, axis=0, prepend=[start])
    is_kept = np.abs(jumps).sum(axis=1) > 1e-9
    is_kept[0] |= not is_kept.any()
    return start, np.log(shapes[is_kept]), jumps[is_kept]


def numerics_for(*numbers: Any) -> Any:
    """NumPy compiles nothing, so it serves unless JAX is watching."""
    return jnp if is_traced(numbers) else np

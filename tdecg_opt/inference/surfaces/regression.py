"""A Gaussian process through noisy runs of different sizes.

A node is a row of ln(ω_y/ω_x), ln a2D, r_e, and how far 1/basis² and σ² exceed their defaults.
Results are linear in the last two, with slopes that vary over the first three. Their noise grows as
1/basis² too.
"""

from typing import Any, NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
import scipy
import scipy.optimize
import scipy.special

from ..._tracing import is_traced

NOISES = np.geomspace(1e-10, 1, 41)  # the variances to choose from, relative to the signal's
ROUGHER = 2.0  # how much faster than a result its slopes in the basis and in σ may vary


class Smoothness(NamedTuple):
    """How alike two nodes are.

    Where two levels cross, a pair moves from one to the other, and the more abruptly the weaker
    the attraction. The angle of that mixture is a fourth coordinate, in which results are smooth.
    """

    shape_length: float = 1.2
    interaction_length: float = 1.5
    range_length: float = 0.6
    angle_length: float = 2.5
    crossing: float = 0.0  # ln(ω_y/ω_x) there
    crossing_width: float = 0.15  # at ln a2D = 0.5
    narrowing: float = 0.7  # of its logarithm, with ln a2D
    basis_weight: float = 0.02
    sigma_weight: float = 0.02

    def covariance(self, first: Any, second: Any, parity: int) -> Any:
        """Of results that are even (1) or odd (−1) under a swap of the axes."""
        xp = numerics_for(self, first, second)
        left, right = self._features(first)[:, None], self._features(second)
        direct, mirrored = (
            ((left - sign * right) ** 2).sum(axis=-1) for sign in (1, np.array([-1, 1, 1, -1]))
        )
        smooth, rough = (
            xp.exp(-direct * k / 2) + parity * xp.exp(-mirrored * k / 2) for k in (1, ROUGHER**2)
        )
        weights = xp.array([self.basis_weight, self.sigma_weight]) ** 2
        return smooth + rough * (first[:, 3:] * weights @ second[:, 3:].T)

    def _features(self, nodes: Any) -> Any:
        xp, shape = numerics_for(self, nodes), nodes[:, 0]
        width = self.crossing_width * xp.exp(-self.narrowing * (nodes[:, 1] - 0.5))
        angle = sum(xp.arctan((shape + sign * self.crossing) / width) for sign in (1, -1)) / 2
        return xp.column_stack([nodes[:, :3], angle]) / xp.array(self[:4])


# The lowest and highest that a search may find; the crossing may move by 0.15. Longer lengths
# fit as well, but make it far too sure of itself.
_LEAST = Smoothness(0.2, 0.3, 0.1, 0.5, -0.15, 0.02, 0.01, 0.001, 0.001)
_MOST = Smoothness(3.0, 3.0, 1.5, 8.0, 0.15, 1.0, 2.0, 0.5, 0.5)


class Regression(eqx.Module):
    """Of several results at the same nodes, each with a size and a noise of its own.

    Attributes:
        pulls: how far each run is from what all the others predict, in standard deviations.
    """

    nodes: np.ndarray
    smoothness: Smoothness
    parity: int = eqx.field(static=True)
    mean: np.ndarray
    axes: np.ndarray
    gains: np.ndarray
    weights: np.ndarray
    sizes: np.ndarray
    noises: np.ndarray
    pulls: np.ndarray

    def __init__(
        self, nodes: np.ndarray, results: np.ndarray, smoothness: Smoothness, parity: int
    ) -> None:
        self.nodes, self.smoothness, self.parity = nodes, smoothness, parity
        self.mean, self.axes, spectrum, along = _decomposed(nodes, results, smoothness, parity)
        self.noises = NOISES[_surprise(spectrum, along).argmin(axis=0)]
        self.gains = 1 / (spectrum[:, None] + self.noises)
        self.weights = self.axes @ (self.gains * along)
        left_out = self.weights / np.sqrt(self.axes**2 @ self.gains)
        self.sizes = np.sqrt(np.mean(left_out**2, axis=0))
        self.pulls = left_out / (self.sizes + 1e-300)

    def __call__(self, nodes: Any) -> Any:
        return self.mean + self.smoothness.covariance(nodes, self.nodes, self.parity) @ self.weights

    def error(self, nodes: np.ndarray, factors: np.ndarray) -> np.ndarray:
        """The standard deviation of Σ factor × result, over these nodes."""
        own = factors @ self.smoothness.covariance(nodes, nodes, self.parity) @ factors
        along = factors @ self.smoothness.covariance(nodes, self.nodes, self.parity) @ self.axes
        return self.sizes * np.sqrt(np.maximum(own - along**2 @ self.gains, 0))

    @property
    def scatter(self) -> np.ndarray:
        """Of single runs in the default basis."""
        return self.sizes * np.sqrt(self.noises)


def likeliest_smoothness(
    nodes: np.ndarray, results: dict[int, np.ndarray], start: Smoothness
) -> Smoothness:
    """For the results of each parity together."""
    is_scale = np.array(Smoothness._fields) != "crossing"

    def free(smoothness: Smoothness) -> np.ndarray:
        return np.where(
            is_scale, np.log(np.where(is_scale, smoothness, 1)), 10 * smoothness.crossing
        )

    def bound(numbers: np.ndarray) -> Smoothness:
        return Smoothness(*np.where(is_scale, np.exp(numbers), numbers / 10).tolist())

    def surprise(numbers: np.ndarray) -> float:
        parts = (_decomposed(nodes, own, bound(numbers), sign)[2:] for sign, own in results.items())
        return -sum(np.mean(scipy.special.logsumexp(-_surprise(*p), axis=0)) for p in parts)

    edges = [free(e._replace(crossing=start.crossing + e.crossing)) for e in (_LEAST, _MOST)]
    found = scipy.optimize.minimize(
        surprise, free(start), method="L-BFGS-B", bounds=np.transpose(edges), options={"eps": 1e-4}
    )
    return bound(found.x)


def telling_places(region: np.ndarray, smoothness: Smoothness, count: int) -> np.ndarray:
    """Places for runs, each where it most lowers the variance that those before it leave."""
    shares = np.clip(1.1 * scipy.stats.qmc.Sobol(3, scramble=False).random_base2(10) - 0.05, 0, 1)
    places = np.round(region[0] + shares * (region[1] - region[0]), 3)
    nodes, chosen = np.pad(places, ((0, 0), (0, 2))), []
    left = smoothness.covariance(nodes, nodes, -1)
    for _ in range(count):
        variances = left.diagonal() + 1e-4
        gains = (left**2).sum(axis=0) / variances
        gains[chosen] = 0
        chosen.append(best := int(np.argmax(gains)))
        left = left - np.outer(left[best], left[best]) / variances[best]
    return places[chosen]


def numerics_for(*numbers: Any) -> Any:
    """NumPy compiles nothing, so it serves unless JAX is watching."""
    return jnp if is_traced(numbers) else np


def _decomposed(
    nodes: np.ndarray, results: np.ndarray, smoothness: Smoothness, parity: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The mean; the covariance's axes and spectrum, for unit noise; and the results along those."""
    mean, trust = results.mean(axis=0) * (parity > 0), 1 / (1 + nodes[:, 3:4])
    spectrum, axes = np.linalg.eigh(trust * smoothness.covariance(nodes, nodes, parity) * trust.T)
    return mean, trust * axes, np.maximum(spectrum, 0), (trust * axes).T @ (results - mean)


def _surprise(spectrum: np.ndarray, along: np.ndarray) -> np.ndarray:
    """−ln likelihood, for each of the `NOISES` and each result, at the likeliest size."""
    variances = spectrum + NOISES[:, None]
    squares = (1 / variances) @ along**2 + 1e-300
    return (len(spectrum) * np.log(squares) + np.log(variances).sum(axis=1)[:, None]) / 2

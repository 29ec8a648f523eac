"""A Gaussian process through noisy runs of different sizes. smoothness.py says what a node is."""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import numpy as np
import scipy
import scipy.optimize
import scipy.special
from jaxtyping import Array

from .smoothness import Smoothness

MODES = 6
NOISES = np.geomspace(1e-10, 1, 41)  # the variances to choose from, relative to the signal's
# The lowest and highest that a search may find. Longer lengths fit as well, but make it far too
# sure of itself.
SEARCHED = {
    "shape_length": (0.2, 3.0),
    "interaction_length": (0.3, 3.0),
    "range_length": (0.1, 1.5),
    "angle_length": (0.5, 8.0),
    "crossing": (-0.2, 0.2),
    "crossing_width": (0.02, 1.0),
    "narrowing": (0.01, 3.0),
    "basis_weight": (0.001, 0.5),
    "sigma_weight": (0.001, 0.5),
    "method_weight": (0.001, 0.5),
    "walker_noise": (0.5, 10.0),
    "sigma_roughness": (0.5, 2.0),
}
LATITUDE = 0.7  # how far the logarithm of each may stray from what was expected, in a few runs

# For a smoothness: the noise of each run, up to a factor, and the results of each parity.
Evidence = Callable[[Smoothness], tuple[np.ndarray, dict[int, np.ndarray]]]


class Regression(eqx.Module):
    """A fit of several results at the same nodes, each with a size and a noise of its own.

    Attributes:
        pulls: how far each run is from what all the others predict, in standard deviations.
    """

    nodes: np.ndarray
    smoothness: Smoothness = eqx.field(static=True)
    parity: int = eqx.field(static=True)
    mean: np.ndarray
    axes: np.ndarray
    gains: np.ndarray
    weights: np.ndarray
    sizes: np.ndarray
    noises: np.ndarray
    pulls: np.ndarray

    def __init__(
        self,
        nodes: np.ndarray,
        noise: np.ndarray,
        results: np.ndarray,
        smoothness: Smoothness,
        parity: int,
    ) -> None:
        self.nodes, self.smoothness, self.parity = nodes, smoothness, parity
        found = _decomposed(nodes, noise, results, smoothness, parity)
        self.mean, self.axes, spectrum, along = found
        self.noises = NOISES[_negative_log_likelihood(spectrum, along, smoothness).argmin(axis=0)]
        self.gains = 1 / (spectrum[:, None] + self.noises)
        self.weights = self.axes @ (self.gains * along)
        left_out = self.weights / np.sqrt(self.axes**2 @ self.gains)
        least = smoothness.least_noise**2 / self.noises
        self.sizes = np.sqrt(np.maximum(np.mean(left_out**2, axis=0), least))
        self.pulls = left_out / (self.sizes + 1e-300)

    def __call__(self, nodes: np.ndarray | Array) -> Any:
        near = self.smoothness.covariance(nodes, self.nodes, self.parity)
        return self.smoothness.coupling(nodes)[:, None] * self.mean + near @ self.weights

    def error(self, nodes: np.ndarray, factors: np.ndarray) -> np.ndarray:
        """The standard deviation of Σ factor × result, over these nodes."""
        own = factors @ self.smoothness.covariance(nodes, nodes, self.parity) @ factors
        along = factors @ self.smoothness.covariance(nodes, self.nodes, self.parity) @ self.axes
        return self.sizes * np.sqrt(np.maximum(own - along**2 @ self.gains, 0))

    @property
    def scatter(self) -> np.ndarray:
        """The scatter of single runs whose noise was given as 1."""
        return self.sizes * np.sqrt(self.noises)


def error_modes(pulls: np.ndarray) -> np.ndarray:
    """The `MODES` patterns into which an error of many results is split. Their squares add to 1."""
    _, sizes, patterns = np.linalg.svd(pulls, full_matrices=False)
    modes = (sizes[:, None] * patterns)[:MODES]
    return modes / (np.linalg.norm(modes, axis=0) + 1e-300)


def likeliest_smoothness(nodes: np.ndarray, evidence: Evidence, start: Smoothness) -> Smoothness:
    """The smoothness that is likeliest for the results of both parities together."""
    lowest, highest = np.transpose(list(SEARCHED.values()))
    is_scale = lowest > 0

    def free(values: np.ndarray) -> np.ndarray:
        return np.where(is_scale, np.log(np.where(is_scale, values, 1)), 10 * values)

    def bound(numbers: np.ndarray) -> Smoothness:
        values = np.where(is_scale, np.exp(numbers), numbers / 10).tolist()
        return start._replace(**dict(zip(SEARCHED, values, strict=True)))

    def negative_log_posterior(numbers: np.ndarray) -> float:
        noise, results = evidence(smoothness := bound(numbers))
        parts = (_decomposed(nodes, noise, own, smoothness, sign) for sign, own in results.items())
        each = [
            np.mean(scipy.special.logsumexp(-_negative_log_likelihood(*p[2:], smoothness), axis=0))
            for p in parts
        ]
        strayed = np.sum((numbers - first) ** 2) / (2 * LATITUDE**2)
        return len(each) * np.log(noise).sum() - sum(each) + strayed

    first = free(np.array([getattr(start, name) for name in SEARCHED]))
    edges = np.transpose([free(lowest), free(highest)])
    found = scipy.optimize.minimize(
        negative_log_posterior, first, method="L-BFGS-B", bounds=edges, options={"eps": 1e-4}
    )
    return bound(found.x)


def telling_places(
    region: np.ndarray,
    smoothness: Smoothness,
    count: int,
    noise: float = 1e-4,
    known: np.ndarray | None = None,
) -> np.ndarray:
    """Places for runs, each where it most lowers the variance that those before it leave.

    `noise` is the variance of a run, over that of the signal. `known` are places that have runs.
    """
    shares = np.clip(1.1 * scipy.stats.qmc.Sobol(3, scramble=False).random_base2(10) - 0.05, 0, 1)
    places = np.round(region[0] + shares * (region[1] - region[0]), 3)
    every = places if known is None else np.vstack([places, known])
    nodes, chosen = np.pad(every, ((0, 0), (0, 3))), list(range(len(places), len(every)))
    left = smoothness.covariance(nodes, nodes, -1)
    for index in range(len(chosen) + count):
        variances = left.diagonal() + noise
        if index == len(chosen):
            gains = (left[: len(places)] ** 2).sum(axis=0) / variances
            gains[chosen] = 0
            chosen.append(int(np.argmax(gains)))
        left = left - np.outer(left[chosen[index]], left[chosen[index]]) / variances[chosen[index]]
    return every[chosen[len(chosen) - count :]]


def _decomposed(
    nodes: np.ndarray, noise: np.ndarray, results: np.ndarray, smoothness: Smoothness, parity: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The mean; the covariance's axes and spectrum, for unit noise; and the results along those."""
    coupling, trust = smoothness.coupling(nodes)[:, None], 1 / noise[:, None]
    mean = results.sum(axis=0) / coupling.sum() * (parity > 0)
    spectrum, axes = np.linalg.eigh(trust * smoothness.covariance(nodes, nodes, parity) * trust.T)
    return (
        mean,
        trust * axes,
        np.maximum(spectrum, 0),
        (trust * axes).T @ (results - coupling * mean),
    )


def _negative_log_likelihood(
    spectrum: np.ndarray, along: np.ndarray, smoothness: Smoothness
) -> np.ndarray:
    """−ln likelihood, for each of the `NOISES` and each result, at the likeliest size allowed."""
    variances = spectrum + NOISES[:, None]
    squares = (1 / variances) @ along**2 + 1e-300
    sizes = np.maximum(squares / len(spectrum), smoothness.least_noise**2 / NOISES[:, None])
    misfit = squares / sizes + len(spectrum) * np.log(sizes)
    return (misfit + np.log(variances).sum(axis=1)[:, None]) / 2

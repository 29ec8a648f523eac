"""Gaussians in a changing trap without interaction, which is solved exactly."""

import jax.numpy as jnp
import numpy as np

from ....runs.drive import Orbit
from ...basis import Gaussians, norms


class GaussianOrbit(Orbit):
    """An orbit u = a + ib, which reshapes a Gaussian, with the factor det(a + ibA)^(−1/2)."""

    def gaussians(self, state: Gaussians) -> Gaussians:
        weights, shapes = map(np.asarray, state)
        moved, u = jnp.asarray(self.shapes(shapes)), self.value[:, None]
        # a + ibλ lies in the same half-plane as u, so the root of their ratio crosses no cut.
        ratios = (np.real(u) + 1j * np.imag(u) * np.linalg.eigvals(shapes)) / u
        logs = np.log(ratios * abs(u)) + 1j * self.angle[:, None]
        factors = np.exp(-logs.sum(axis=(1, 2)) / 2) * norms(state.shapes) / norms(moved)
        return Gaussians(jnp.asarray(weights * factors), moved)

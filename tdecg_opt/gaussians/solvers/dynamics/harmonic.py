"""Gaussians in a changing trap without interaction, which is solved exactly.

In each direction all follows from u″ = −ω²(t) u with u = 1 and u′ = i at first. With u = a + ib,
exp(−xᵀAx/2) becomes det(a + ibA)^(−1/2) times the Gaussian of −i (a′ + ib′A)(a + ibA)⁻¹.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from scipy.integrate import solve_ivp

from ...basis import Gaussians, norms
from .drive import Piece


class Orbit(NamedTuple):
    """u, u′, and the angle through which u has turned; each for every direction."""

    value: np.ndarray
    rate: np.ndarray
    angle: np.ndarray

    @classmethod
    def within(cls, piece: Piece, start: float, end: float) -> "Orbit":
        def rates(time: float, orbit: np.ndarray) -> np.ndarray:
            value, rate, _ = orbit.reshape(3, -1)
            return np.concatenate(
                [rate, -piece.squared_frequencies(time) * value, abs(value) ** -2]
            )

        orbit = np.repeat([1, 1j, 0], piece.directions)
        if end > start:
            orbit = solve_ivp(rates, (start, end), orbit, "DOP853", rtol=1e-12, atol=1e-13).y[:, -1]
        return cls(*orbit.reshape(3, -1))

    def shapes(self, shapes: np.ndarray) -> np.ndarray:
        """What becomes of matrices A, with the direction as their third axis from the end."""
        value, rate = (
            np.real(u) * np.eye(shapes.shape[-1]) + 1j * np.imag(u) * shapes
            for u in (self.value[:, None, None], self.rate[:, None, None])
        )
        moved = -1j * np.linalg.solve(value, rate)
        return (moved + moved.mT) / 2

    def gaussians(self, state: Gaussians) -> Gaussians:
        weights, shapes = map(np.asarray, state)
        moved, u = jnp.asarray(self.shapes(shapes)), self.value[:, None]
        # a + ibλ lies in the same half-plane as u, so the root of their ratio crosses no cut.
        ratios = (np.real(u) + 1j * np.imag(u) * np.linalg.eigvals(shapes)) / u
        logs = np.log(ratios * abs(u)) + 1j * self.angle[:, None]
        factors = np.exp(-logs.sum(axis=(1, 2)) / 2) * norms(state.shapes) / norms(moved)
        return Gaussians(jnp.asarray(weights * factors), moved)

"""The partial waves of `two_atoms.py` as dense matrices, for any operator and any short history."""

import numpy as np
import scipy.linalg
import scipy.special
from scipy.interpolate import CubicSpline

from tests.two_atoms import Radial


class Box:
    """The relative motion of two atoms, H = p² + V(r) + (ω_x² x² + ω_y² y²)/4, within a radius.

    States are vectors in the eigenfunctions of p² + V(r) below `top`, for each wave cos mφ.
    """

    def __init__(self, potential, radius=14.0, waves=8, top=3000.0):
        near = np.r_[0, 0.1, 0.22, 0.4, 0.65, 1, 1.5, 2.2, 3]
        self.grid = grid = Radial(np.r_[near, np.arange(4, radius + 1, 1.5)])
        self.orders = 2 * np.arange(waves)
        self.radial, levels = [], []
        for m in self.orders:
            keep = slice(0 if m == 0 else 1, None)
            energy = grid.matrix(1, grid.slope) + grid.matrix(m**2 / grid.r**2 + potential(grid.r))
            pair = (matrix[keep, keep].toarray() for matrix in (energy, grid.matrix(1)))
            values, modes = scipy.linalg.eigh(*pair, subset_by_value=(-np.inf, top))
            levels.append(values)
            self.radial.append(grid.value[:, keep] @ modes)
        self.levels = np.concatenate(levels)
        self.squares = [self.matrix(lambda x, y: x**2), self.matrix(lambda x, y: y**2)]

    def matrix(self, function):
        """Of a function of (x, y) that is even in both."""
        angles = (np.arange(48) + 0.5) * np.pi / 96
        values = function(*(np.outer(self.grid.r, f(angles)) for f in (np.cos, np.sin)))
        waves = list(zip(self._angular(angles), self.radial, strict=True))
        return np.block(
            [
                [u.T * (self.grid.measure * (values * a * b).mean(axis=1)) @ v for b, v in waves]
                for a, u in waves
            ]
        )

    def hamiltonian(self, frequencies):
        return np.diag(self.levels) + np.tensordot(np.square(frequencies) / 4, self.squares, 1)

    def spectrum(self, frequencies):
        return scipy.linalg.eigh(self.hamiltonian(frequencies))

    def momentum_density(self, state, px, py):
        """|ψ(p)|² of the relative momentum (p↑ − p↓)/2, on a grid, by Hankel transforms."""
        size, angle = np.hypot(px[:, None], py), np.arctan2(py, px[:, None])
        k = size.max() * np.linspace(0, 1, 400) ** 2
        parts = np.split(state, np.cumsum([radial.shape[1] for radial in self.radial])[:-1])
        total = 0
        for m, wave, radial, part in zip(
            self.orders, self._angular(angle), self.radial, parts, strict=True
        ):
            transform = scipy.special.jv(m, np.outer(k, self.grid.r)) @ (
                self.grid.measure * (radial @ part)
            )
            total = total + (-1j) ** m * wave * CubicSpline(k, transform)(size)
        return np.abs(total) ** 2 / (2 * np.pi)

    def _angular(self, angles):
        return [np.cos(m * angles) * (np.sqrt(2) if m else 1) for m in self.orders]

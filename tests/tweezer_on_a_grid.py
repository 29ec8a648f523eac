"""Fermions without interaction in a Gaussian well, from their orbitals on a grid."""

import numpy as np
import scipy.linalg


def axis_of(frequency, points):
    """Sinc functions: their places, and the matrices of p²/2 and of d/dx."""
    x = np.linspace(-1, 1, points) * 7.5 / frequency**0.5
    apart, step = np.subtract.outer(*[np.arange(points)] * 2), x[1] - x[0]
    inverse = (-1.0) ** apart / np.where(apart, apart, np.inf)
    kinetic = np.where(apart, inverse / np.where(apart, apart, 1), np.pi**2 / 6) / step**2
    return x, kinetic, inverse / step


class Well:
    def __init__(self, frequencies, pairs, depth, points=31):
        (x, kx, dx), (y, ky, dy) = (axis_of(frequency, points) for frequency in frequencies)
        one, self.pairs = np.eye(points), pairs
        self.places = np.repeat(x, points), np.tile(y, points)
        self.motions = np.kron(kx, one), np.kron(one, ky)
        self.slopes = np.kron(dx, one), np.kron(one, dy)
        levels, self.orbitals = scipy.linalg.eigh(
            self.hamiltonian(frequencies, depth), subset_by_index=(0, pairs - 1)
        )
        self.energy = 2 * levels.sum()

    def hamiltonian(self, frequencies, depth):
        held = sum((w * x) ** 2 / 2 for w, x in zip(frequencies, self.places, strict=True))
        return sum(self.motions) + np.diag(-depth * np.expm1(-held / depth))

    def hold(self, frequencies, depth, time):
        levels, states = np.linalg.eigh(self.hamiltonian(frequencies, depth))
        self.orbitals = states * np.exp(-1j * levels * time) @ (states.T @ self.orbitals)

    def widths(self, times):
        """A row for each direction, after a free flight of each time."""
        rows, times = [], np.asarray(times)
        for x, motion, slope in zip(self.places, self.motions, self.slopes, strict=True):
            placed = x[:, None] * self.orbitals
            flow = 2 * np.vdot(placed, slope @ self.orbitals).imag
            speed = 2 * np.vdot(self.orbitals, motion @ self.orbitals).real
            rows.append(np.vdot(placed, placed).real + flow * times + speed * times**2)
        return np.sqrt(np.array(rows) / self.pairs)

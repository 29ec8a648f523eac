"""Two atoms solved without Gaussians: partial waves on a radial grid, as a test oracle.

The relative motion has H = p² + V(r) + (ω_x² x² + ω_y² y²)/4. The radial basis is Lagrange
polynomials on finite elements. Free motion is diagonalised once, so there are no time steps.
"""

import itertools
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.optimize
import scipy.sparse
import scipy.sparse.linalg
import scipy.special
from numpy.polynomial import legendre

DEGREE = 10


class Exact(NamedTuple):
    relative_energy: float
    widths: np.ndarray  # (times, 2)
    momentum_widths: np.ndarray
    asymptotic_aspect_ratio: float
    dimer_energy: float
    still_to_come: float  # of that ratio, from slow fragments, whose effect falls as 1/t²

    @property
    def aspect_ratio(self):
        return self.widths[:, 0] / self.widths[:, 1]


class Radial:
    """Functions of r that vanish at the last edge, and their matrix elements."""

    def __init__(self, edges):
        inner = legendre.legroots(legendre.legder(np.eye(DEGREE + 1)[-1]))
        to_series = np.linalg.inv(legendre.legvander(np.r_[-1, inner, 1], DEGREE))
        nodes, weights = legendre.leggauss(DEGREE + 6)
        value = legendre.legval(nodes, to_series).T
        slope = legendre.legval(nodes, legendre.legder(to_series)).T
        halves = np.diff(edges) / 2
        self.r = (edges[:-1, None] + halves[:, None] * (1 + nodes)).ravel()
        self.measure = self.r * (halves[:, None] * weights).ravel()

        columns = (DEGREE * np.arange(len(halves))[:, None] + np.arange(DEGREE + 1)).ravel()
        joined = scipy.sparse.eye_array(columns[-1] + 1, format="csr")[columns][:, :-1]
        self.value = scipy.sparse.block_diag([value] * len(halves), "csr") @ joined
        self.slope = scipy.sparse.block_diag([slope / half for half in halves], "csr") @ joined

    def matrix(self, function, of=None):
        of = self.value if of is None else of
        return scipy.sparse.csr_array(of.T @ scipy.sparse.diags_array(self.measure * function) @ of)


def solve(frequencies, potential, times, waves=10, top_speed=14.0):
    """`potential` maps distances to energies. Fragments above `top_speed` meet the outer wall."""
    omega, times = np.asarray(frequencies, float), np.asarray(times, float)
    near = np.r_[0, 0.1, 0.22, 0.4, 0.65, 1, 1.5, 2.2, 3]
    grid = Radial(np.r_[near, np.arange(4, 20 + top_speed * times.max(), 1.5)])
    orders = 2 * np.arange(waves)  # the waves are cos mφ
    overlap, squares = grid.matrix(1), grid.matrix(grid.r**2)
    free = [
        grid.matrix(1, grid.slope) + grid.matrix(m**2 / grid.r**2 + potential(grid.r))
        for m in orders
    ]
    kept = [slice(0 if m == 0 else 1, None) for m in orders]  # a wave with m > 0 is 0 at r = 0

    # cos 2φ couples neighbouring waves.
    coupling = np.diag(np.r_[0.5**0.5, np.full(waves - 2, 0.5)], 1)
    coupling += coupling.T
    angular = (omega**2).sum() / 8 * np.eye(waves) + (omega[0] ** 2 - omega[1] ** 2) / 8 * coupling
    trapped = scipy.sparse.block_diag(free) + scipy.sparse.kron(angular, squares)
    norm = scipy.sparse.kron(np.eye(waves), overlap)
    size = overlap.shape[0]
    used = np.flatnonzero((np.arange(waves * size) % size > 0) | (np.arange(waves * size) == 0))
    trapped, norm = (scipy.sparse.csc_array(m)[used][:, used] for m in (trapped, norm))
    floor = min(0, potential(grid.r).min()) - 1
    energy, vector = scipy.sparse.linalg.eigsh(trapped, 1, norm, sigma=floor, v0=np.ones(len(used)))
    start = np.zeros(waves * size)
    start[used] = vector[:, 0]

    moving = np.zeros((waves, size, len(times)), complex)
    unbound = np.zeros((waves, size, 2), complex)  # at the last time, and at half of it
    lowest = np.inf
    for k, (part, keep) in enumerate(zip(start.reshape(waves, size), kept, strict=True)):
        levels, modes = scipy.linalg.eigh(
            free[k][keep, keep].toarray(), overlap[keep, keep].toarray()
        )
        amplitudes = modes.T @ (overlap @ part)[keep]
        amplitudes = amplitudes[:, None] * np.exp(-1j * np.outer(levels, times))
        moving[k, keep] = modes @ amplitudes
        phases = np.exp(0.5j * np.outer(levels, [0, times[-1]]))
        unbound[k, keep] = modes @ (phases * (amplitudes[:, -1] * (levels > 0))[:, None])
        lowest = min(lowest, levels[0])

    spread = _split(grid, coupling, _on_grid(grid.value, moving) * grid.r[:, None])
    momenta = _gradient_squares(grid, orders, moving)
    # x_1 = X + x/2 and p_1 = P/2 + p, with a centre of mass that moves freely.
    widths = np.sqrt(spread / 4 + (1 + (omega * times[:, None]) ** 2) / (4 * omega))
    # Once the fragments have left the potential, their momenta are final.
    speeds = _gradient_squares(grid, orders, unbound) + omega / 4
    late, early = np.sqrt(speeds[:, 0] / speeds[:, 1])
    return Exact(energy[0], widths, np.sqrt(momenta + omega / 4), late, lowest, (late - early) / 3)


def levels(frequencies, potential, parity, count, waves=14):
    """The lowest relative energies of a parity, whose waves are cos mφ or sin mφ."""
    omega = np.asarray(frequencies, float)
    grid = Radial(np.r_[0, 0.1, 0.22, 0.4, 0.65, 1, 1.5, 2.2, 3, 4:15:1.5])
    orders = {"even": 0, "x": 1, "y": 1, "xy": 2}[parity] + 2 * np.arange(waves)
    angles = (np.arange(8 * waves) + 0.5) * np.pi / (4 * waves)
    around = (np.sin if "y" in parity else np.cos)(np.outer(orders, angles))
    around /= np.linalg.norm(around, axis=1, keepdims=True)
    trap = (around * (omega**2 @ [np.cos(angles) ** 2, np.sin(angles) ** 2] / 4)) @ around.T
    free = [
        grid.matrix(1, grid.slope) + grid.matrix(m**2 / grid.r**2 + potential(grid.r))
        for m in orders
    ]
    trapped = scipy.sparse.block_diag(free) + scipy.sparse.kron(trap, grid.matrix(grid.r**2))
    norm, size = scipy.sparse.kron(np.eye(waves), grid.matrix(1)), free[0].shape[0]
    used = np.flatnonzero((np.arange(waves * size) % size > 0) | (np.repeat(orders, size) == 0))
    trapped, norm = (scipy.sparse.csc_array(m)[used][:, used] for m in (trapped, norm))
    start = np.random.default_rng(0).random(len(used))
    return np.sort(scipy.sparse.linalg.eigsh(trapped, count, norm, sigma=-10, v0=start)[0])


def on_a_line(g, count):
    """The lowest relative energies with g δ(x), after Busch et al., Found. Phys. 28, 549 (1998)."""

    def miss(energy):
        rgamma = scipy.special.rgamma
        return g * rgamma(0.75 - energy / 2) + 8**0.5 * rgamma(0.25 - energy / 2)

    ends = np.r_[-(min(g, 0) ** 2) - 1, 1.5 + 2 * np.arange(count)]
    even = [scipy.optimize.brentq(miss, *pair, xtol=1e-14) for pair in itertools.pairwise(ends)]
    return np.sort(np.r_[even, ends[1:]])[:count]


def _on_grid(matrix, waves):
    return np.stack([matrix @ wave for wave in waves])


def _split(grid, coupling, waves):
    """⟨cos²φ⟩ and ⟨sin²φ⟩ of unnormalised waves."""
    products = np.einsum("art,r,brt->abt", waves.conj(), grid.measure, waves, optimize=True).real
    total, difference = np.einsum("aat->t", products), np.einsum("ab,abt->t", coupling, products)
    return np.stack([total + difference, total - difference], axis=-1) / 2


def _gradient_squares(grid, orders, waves):
    """∫|∂_x ψ|² and ∫|∂_y ψ|², by quadrature in the angle."""
    value, slope = _on_grid(grid.value, waves), _on_grid(grid.slope, waves)
    total = np.zeros((value.shape[-1], 2))
    angles = (np.arange(2 * len(orders) + 2) + 0.5) * np.pi / (2 * len(orders) + 2)
    scale = np.where(orders == 0, 1, np.sqrt(2))
    for angle in angles:
        radial = np.tensordot(scale * np.cos(orders * angle), slope, 1)
        around = np.tensordot(-scale * orders * np.sin(orders * angle), value, 1) / grid.r[:, None]
        cos, sin = np.cos(angle), np.sin(angle)
        for axis, part in enumerate((cos * radial - sin * around, sin * radial + cos * around)):
            total[:, axis] += grid.measure @ np.abs(part) ** 2 / len(angles)
    return total

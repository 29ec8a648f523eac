"""Estimators in momentum. docs/monte_carlo.md gives the formulas.

A density of momenta is the Fourier transform of the overlap with displaced atoms. The displacements
lie on a lattice, so the sums over the draws are small arrays, from which any grid follows.
"""

import functools
from typing import NamedTuple

import numpy as np
import scipy.special

from ..ansatz.amplitude import Trial
from ..ansatz.shells import ideal_quanta
from ..walkers.kernel import Walkers
from .means import Draws

LADDER = np.geomspace(0.1, 9, 12)  # of trial displacements, in the size of the trapped pair
REACH = 6.0  # of the overlap, in the widths of a trapped cloud with the same momenta
LOW, BEYOND = 0.15, 2.4  # and at least so many times the step at which it has fallen so low
SPREAD = 2.0  # of the displacements that are drawn, in the cloud's widths
FEWEST_CELLS, MOST_CELLS = 24, 80  # on each side of the origin


class Lattice(NamedTuple):
    """The displacements of one atom. A direction that is integrated over has only 0.

    Attributes:
        reach: where the overlap has died away, and a flat window cuts it off.
        spread: the width of the normal distribution from which they are drawn, within that window.
        momenta: the widths of a normal distribution of momenta near the true one. Its overlap is
            known, so only the rest has noise.
    """

    spacing: np.ndarray
    cells: tuple[int, int]
    reach: np.ndarray
    spread: np.ndarray
    momenta: np.ndarray
    blur: float

    @property
    def shape(self) -> tuple[int, int]:
        return 2 * self.cells[0] + 1, 2 * self.cells[1] + 1

    @property
    def points(self) -> np.ndarray:
        """A row for each cell. Cell −1 − k is the mirror of cell k."""
        return np.indices(self.shape).reshape(2, -1).T * self.spacing - self.cells * self.spacing

    @property
    def window(self) -> np.ndarray:
        """The weight of each cell in a Fourier transform, with the blur."""
        squares, area = (
            self.points**2,
            np.prod(self.spacing / (2 * np.pi), where=np.array(self.cells) > 0),
        )
        return area * np.exp(
            -((squares @ self.reach**-2) ** 6) - self.blur**2 * squares.sum(axis=1) / 2
        )

    @property
    def known(self) -> np.ndarray:
        return np.exp(-0.5 * self.points**2 @ self.momenta**2)

    def drawn(self, random: np.random.Generator, *shape: int) -> tuple[np.ndarray, np.ndarray]:
        """Cells, and the inverse of each one's chance."""
        chances = self.window * np.exp(-0.5 * self.points**2 @ self.spread**-2)
        total = np.cumsum(chances)
        cells = np.searchsorted(total, total[-1] * random.random(shape))
        return cells, total[-1] / chances[cells]

    def summed(self, cells: np.ndarray, values: np.ndarray) -> np.ndarray:
        cells, values = (each.ravel() for each in np.broadcast_arrays(cells, values))
        count = self.shape[0] * self.shape[1]
        return np.bincount(cells, np.real(values), count) + 1j * np.bincount(
            cells, np.imag(values), count
        )

    def even(self, sums: np.ndarray) -> np.ndarray:
        """The part that is even in x and in y, as that of one atom or of a pair's sum is."""
        grid = np.real(sums).reshape(*sums.shape[:-1], *self.shape)
        grid = grid + grid[..., ::-1]
        return ((grid + grid[..., ::-1, :]) / 4).reshape(sums.shape)

    def on_grid(self, sums: np.ndarray, axes: list[np.ndarray]) -> np.ndarray:
        """Re Σ sums × exp(−ik·Δ). Past the largest momentum that the lattice resolves, it is 0."""
        x, y = map(self._waves, range(2), [*axes, np.zeros(1)])
        found = np.real(x @ sums.reshape(*sums.shape[:-1], *self.shape) @ y.T)
        return found if len(axes) > 1 else found[..., 0]

    def at(self, sums: np.ndarray, places: np.ndarray) -> np.ndarray:
        """The same for `even` sums, at points whose last axis is the direction."""
        x, y = (np.real(self._waves(axis, places[..., axis].ravel())) for axis in range(2))
        found = (x @ sums.reshape(*sums.shape[:-1], *self.shape) * y).sum(axis=-1)
        return found.reshape(*sums.shape[:-1], *places.shape[:-1])

    def _waves(self, axis: int, momenta: np.ndarray) -> np.ndarray:
        steps = self.spacing[axis] * np.arange(-self.cells[axis], self.cells[axis] + 1)
        is_resolved = np.abs(momenta[:, None]) * self.spacing[axis] <= np.pi
        return np.exp(-1j * momenta[:, None] * steps) * is_resolved


def coherence(draws: Draws) -> list[np.ndarray]:
    """The overlaps along x and y, on the `LADDER`: of one atom, and of it with its partner."""
    positions, up = draws.in_laboratory(), draws.trial.terms.atoms[0]
    count, first = len(positions), draws.logarithms(positions)
    movers = np.zeros((2, *positions.shape[:2]))
    movers[:, :, -1] = 1
    movers[1, np.arange(count), ((positions[:, :up] - positions[:, -1:]) ** 2).sum(2).argmin(1)] = 1
    steps = _ladder(draws.trial)[:, None, None] * np.eye(2)
    moved = positions + movers[:, None, None, ..., None] * steps[:, :, None, None]
    return [np.real(_overlap(draws.logarithms(moved) - first)) @ draws.weights]


def lattice_for(
    trial: Trial,
    widths: np.ndarray,
    overlaps: np.ndarray,
    blur: float,
    directions: int,
    of_pairs: bool,
) -> Lattice:
    """`overlaps` are the means of `coherence`, and `widths` those of the cloud.

    A cloud in flight is far wider than its coherence, which is about that of a trapped one with the
    same momenta. Two atoms that move together may reach further than one.
    """
    falls = -np.log(np.clip(np.minimum.accumulate(overlaps, axis=1), 1e-3, 1 - 1e-9))
    steps = np.log(_ladder(trial))
    half, low = (
        np.exp(
            [[np.interp(np.log(-np.log(share)), np.log(x), steps) for x in own.T] for own in falls]
        )
        for share in (0.5, LOW)
    )
    momenta, kinds = np.sqrt(2 * np.log(2)) / half, slice(1 + of_pairs)
    quanta = ideal_quanta(trial.terms.atoms, trial.terms.shells) / sum(trial.terms.atoms)
    quanta = np.maximum(quanta, quanta.mean())  # since a flight mixes the directions
    reach = np.maximum(REACH * quanta / momenta[kinds], BEYOND * low[kinds]).max(axis=0)
    reach = np.minimum(reach, 1.25 * REACH * widths)
    extent = np.minimum(1.15 * reach, 4.5 / max(blur, 1e-300))
    finest = max(2 * trial.fixed[0], blur and min(0.25 / momenta[0].max(), 0.3 / blur))
    cells = np.clip(np.ceil(extent / finest), FEWEST_CELLS, MOST_CELLS).astype(int)
    own = int(cells[0]), int(cells[1]) * (directions - 1)
    return Lattice(extent / cells, own, reach, SPREAD * widths, momenta[0], blur)


def density(lattice: Lattice, atoms: np.ndarray, draws: Draws) -> list[np.ndarray]:
    """The overlap of one of these atoms beyond the lattice's `known` one."""
    positions = draws.in_laboratory()
    cells, factors = lattice.drawn(draws.random, len(positions), len(atoms))
    moved = draws.logarithms(_moved(positions, (atoms, lattice.points[cells])))
    rest = _overlap(moved - draws.logarithms(positions)[:, None]) - lattice.known[cells]
    weights = factors * draws.weights[:, None] / len(atoms)
    return [lattice.even(lattice.summed(cells, rest * weights))]


class Corners(NamedTuple):
    """What displacing each atom alone, and each of spin up together with a partner, has given.

    Attributes:
        cells: of each atom, and `factors` the inverses of their chances.
        rests: each atom's overlap, beyond the `known` one.
        same: for each unlike pair, what its overlap has beyond the known ones of its two atoms; and
            `mirrored` that for the opposite displacement of the first.
    """

    cells: list[np.ndarray]
    factors: list[np.ndarray]
    rests: list[np.ndarray]
    same: np.ndarray
    mirrored: np.ndarray

    def singles(self, lattice: Lattice, weights: np.ndarray) -> list[np.ndarray]:
        each = zip(self.cells, self.factors, self.rests, strict=True)
        return [
            lattice.even(lattice.summed(cells, rests * factors * weights[:, None] / rests.shape[1]))
            for cells, factors, rests in each
        ]


def _corners(
    lattice: Lattice,
    ups: np.ndarray,
    downs: np.ndarray,
    cells: np.ndarray,
    factors: np.ndarray,
    draws: Draws,
) -> Corners:
    """Where two atoms are independent, the four corners cancel. So a partner is a near atom."""
    positions, atoms = draws.in_laboratory(), np.append(ups, downs)
    steps, first, rows = (
        lattice.points[cells],
        draws.logarithms(positions)[:, None],
        np.arange(len(cells))[:, None],
    )
    alone = draws.logarithms(_moved(positions, (atoms, steps))) - first
    (own, others), (near, far) = (np.split(each, [len(ups)], axis=1) for each in (alone, steps))
    here, there = positions[:, ups, None], positions[:, None, downs]
    shifts = near[:, :, None], -far[:, None], near[:, :, None] - far[:, None], 0
    distances = np.min([((here - there + shift) ** 2).sum(axis=-1) for shift in shifts], axis=0)
    chances = 1 / (distances + draws.trial.fixed[-1] ** 2 / 2)
    chances /= chances.sum(axis=2, keepdims=True)
    chosen = (chances.cumsum(axis=2)[..., :-1] < draws.random.random((*own.shape, 1))).sum(axis=2)
    both = (
        draws.logarithms(_moved(positions, (ups, near), (downs[chosen], far[rows, chosen]))) - first
    )
    other = others[rows, chosen]
    largest = np.maximum(np.maximum(np.real(own), np.real(other)), np.maximum(np.real(both), 0))
    a, b, c, d = np.exp(np.array([0 * own, own, other, both]) - largest)
    norm, overlaps = sum(np.abs(x) ** 2 for x in (a, b, c, d)) / 2, _overlap(alone)
    u, v = overlaps[:, : len(ups)], overlaps[:, len(ups) :][rows, chosen]
    rests = np.split(overlaps - lattice.known[cells], [len(ups)], axis=1)
    same, mirrored = (x[:, :, None] * rests[1][:, None] / 2 for x in (rests[0], rests[0].conj()))
    place = rows, np.arange(len(ups)), chosen
    same[place] += (a * d / norm - u * v / 2) / chances[place]
    mirrored[place] += (b.conj() * c / norm - u.conj() * v / 2) / chances[place]
    scale = draws.weights[:, None, None] / (len(ups) * len(downs))
    places, inverses = (np.split(each, [len(ups)], axis=1) for each in (cells, factors))
    return Corners(places, inverses, rests, scale * same, scale * mirrored)


def _free_corners(
    lattice: Lattice, ups: np.ndarray, downs: np.ndarray, draws: Draws
) -> tuple[Corners, np.ndarray]:
    """With a displacement of its own for each atom; and the weight of each pair."""
    drawn = lattice.drawn(draws.random, len(draws.weights), len(ups) + len(downs))
    found, window = _corners(lattice, ups, downs, *drawn, draws), lattice.window
    up, down = (x * window[cells] for x, cells in zip(found.factors, found.cells, strict=True))
    return found, up[:, :, None] * down[:, None]


def joint_density(
    lattice: Lattice, ups: np.ndarray, downs: np.ndarray, other: np.ndarray, draws: Draws
) -> list[np.ndarray]:
    """The overlaps of the two spins; and that of a pair, with its second atom at `other`."""
    found, weights = _free_corners(lattice, ups, downs, draws)
    up, down = found.cells
    weights = weights * np.exp(-1j * lattice.points[:, : len(other)] @ other)[down][:, None]
    same, mirrored = (lattice.summed(up, (x * weights).sum(axis=2)) for x in found[3:])
    return [*found.singles(lattice, draws.weights), same + mirrored[::-1]]


def opposite_density(
    lattice: Lattice, ups: np.ndarray, downs: np.ndarray, radii: np.ndarray, draws: Draws
) -> list[np.ndarray]:
    """The overlaps of the two spins; and the mean over directions for a pair at (k, −k)."""
    found, weights = _free_corners(lattice, ups, downs, draws)
    wide = lattice._replace(cells=(2 * lattice.cells[0], 2 * lattice.cells[1]))
    up, down = (x // lattice.shape[1] * wide.shape[1] + x % lattice.shape[1] for x in found.cells)
    up, down, middle = up[:, :, None], down[:, None], len(wide.points) // 2
    sums = np.bincount(
        (up - down + middle).ravel(), np.real(found.same * weights).ravel(), 2 * middle + 1
    )
    sums += np.bincount((up + down).ravel(), np.real(found.mirrored * weights).ravel(), len(sums))
    waves = _round_waves(tuple(wide.spacing), wide.cells, tuple(radii))
    return [*found.singles(lattice, draws.weights), waves @ sums]


def combined_density(
    lattice: Lattice, ups: np.ndarray, downs: np.ndarray, draws: Draws
) -> list[np.ndarray]:
    """The overlaps of the two spins; and of a pair that moves apart, and of one that moves alike.

    All atoms of a draw get one displacement, each with a sign of its own.
    """
    cell, factor = lattice.drawn(draws.random, len(draws.weights), 1)
    is_mirrored = draws.random.random((len(cell), len(ups) + len(downs))) < 0.5
    cells = np.where(is_mirrored, len(lattice.points) - 1 - cell, cell)
    found = _corners(lattice, ups, downs, cells, factor + 0 * cells, draws)
    is_alike = is_mirrored[:, : len(ups), None] == is_mirrored[:, None, len(ups) :]
    pairs = (np.where(own, found.same, found.mirrored) for own in (~is_alike, is_alike))
    sums = (
        lattice.even(lattice.summed(cell, 2 * factor * x.sum(axis=(1, 2))[:, None])) for x in pairs
    )
    return [*found.singles(lattice, draws.weights), *sums]


def close_pairs(
    ups: np.ndarray, downs: np.ndarray, reaches: np.ndarray, blur: float, draws: Draws
) -> list[np.ndarray]:
    """The transform of a normal window is a normal distribution of displacements."""
    positions, shape = draws.in_laboratory(), (len(draws.weights), len(ups))
    precisions = 1 / (reaches**2 + 2 * blur**2)
    apart, alike = precisions[:, None, None, None] ** 0.5 * draws.random.standard_normal(
        (2, *shape, 2)
    )
    partners = downs[draws.random.integers(len(downs), size=shape)]
    moved = draws.logarithms(_moved(positions, (ups, alike + apart), (partners, alike - apart)))
    overlaps = np.real(_overlap(moved - draws.logarithms(positions)[:, None]))
    return [np.prod(1 - 2 * blur**2 * precisions) * draws.weights @ overlaps.mean(axis=1)]


def _overlap(logarithms: np.ndarray) -> np.ndarray:
    """2ρ/(1 + |ρ|²), which has the mean of ρ = exp(logarithm) but is bounded."""
    sizes, phases = (
        np.clip(np.real(logarithms), -40, 40).astype(np.float32),
        np.imag(logarithms).astype(np.float32),
    )
    return (np.cos(phases) + 1j * np.sin(phases)) / np.cosh(sizes)


def _moved(positions: Walkers, *moves: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
    """Copies of each draw. A move has the atom and the displacement for each copy."""
    draws, copies = moves[0][1].shape[:2]
    moved = np.repeat(positions[:, None], copies, axis=1)
    for atoms, steps in moves:
        moved[np.arange(draws)[:, None], np.arange(copies), atoms] += steps
    return moved


def _ladder(trial: Trial) -> np.ndarray:
    return LADDER * trial.fixed[-1]


@functools.lru_cache(2)
def _round_waves(spacing: tuple, cells: tuple[int, int], radii: tuple) -> np.ndarray:
    x, y = (step * np.arange(-count, count + 1) for step, count in zip(spacing, cells, strict=True))
    waves = scipy.special.j0(np.outer(radii, np.hypot(x[:, None], y)))
    return waves * (np.array(radii)[:, None] * max(spacing) <= np.pi)

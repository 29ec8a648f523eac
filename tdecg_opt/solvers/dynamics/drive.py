"""A Hamiltonian that changes with time, as polynomials piece by piece.

So one compiled step serves every protocol, and nothing is calibrated inside it.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, ScalarLike
from numpy.polynomial import chebyshev

from ...errors import InputError
from ...integrals import Operator
from ...model import FREQUENCY_CHANNELS, TRAP_CHANNELS, Model, Potential

DEGREE = 24
NODES = chebyshev.chebpts2(DEGREE + 1) * (1 - 1e-9)  # just inside, clear of a jump at either end
ACCURACY = 1e-8  # of the polynomials, relative to the size of each number
SHORTEST_PIECE = 1e-7  # a jump inside a stage is cornered to this
MOST_PIECES = 5000


class Piece(NamedTuple):
    """Each ω², the strengths and the exponents, as Chebyshev series from `start` to `end`."""

    start: float
    end: float
    series: Float[np.ndarray | Array, "degree numbers"]

    def __call__(self, time: ScalarLike) -> Operator:
        numbers = _basis(self._scaled(time)) @ self.series
        squares, potential = jnp.split(numbers, [self.directions])
        return Operator(jnp.ones_like(squares), squares, jnp.zeros(()), *jnp.split(potential, 2))

    def squared_frequencies(self, time: float) -> np.ndarray:
        return chebyshev.chebval(self._scaled(time), np.asarray(self.series[:, : self.directions]))

    @property
    def directions(self) -> int:
        return len(FREQUENCY_CHANNELS)

    @property
    def is_constant(self) -> bool:
        return not self.series[1:].any()

    @property
    def is_free_flight(self) -> bool:
        return self.is_constant and not self.series[:, : self.directions].any()

    @property
    def interacts(self) -> bool:
        return bool(np.split(self.series[:, self.directions :], 2, axis=1)[0].any())

    def _scaled(self, time: ScalarLike) -> Array:
        return 2 * (time - self.start) / (self.end - self.start) - 1  # pyright: ignore[reportReturnType]


def drive_of(model: Model, potential: Potential, end: float) -> list[Piece]:
    """The model's protocol from 0 to `end`. `potential` is that of its ground state."""
    assert model.protocol is not None
    sample, pieces = _sampler(model, potential), []
    for start, stop in itertools.pairwise(model.protocol.breaks(end or SHORTEST_PIECE).tolist()):
        for piece in _resolved(sample, start, stop):
            if pieces and piece.is_constant and np.array_equal(piece.series, pieces[-1].series):
                piece = piece._replace(start=pieces.pop().start)
            pieces.append(piece)
            if len(pieces) > MOST_PIECES:
                raise InputError(f"the protocol changes too often to follow, by t = {piece.end:g}")
    return pieces


def _resolved(
    sample: Callable[[np.ndarray], np.ndarray], start: float, end: float
) -> Iterator[Piece]:
    """Halve the stretch until polynomials describe it."""
    numbers = sample(start + (end - start) * (NODES + 1) / 2)
    series = chebyshev.chebfit(NODES, numbers - numbers[0], DEGREE)  # constants stay exact
    series[0] += numbers[0]
    is_resolved = np.abs(series[-4:]) <= ACCURACY * (1 + np.abs(numbers).max(axis=0))
    if is_resolved.all():
        yield Piece(start, end, series)
    elif end - start < SHORTEST_PIECE:
        yield Piece(start, end, np.pad(numbers[:1], ((0, DEGREE), (0, 0))))
    else:
        yield from _resolved(sample, start, (start + end) / 2)
        yield from _resolved(sample, (start + end) / 2, end)


def _sampler(model: Model, potential: Potential) -> Callable[[np.ndarray], np.ndarray]:
    """The function from times to a row of a `Piece`'s numbers for each."""
    names = model.driven_numbers()
    known = {tuple(float(model.channels()[name]) for name in names): potential}

    def potential_at(point: tuple[float, ...]) -> Potential:
        if point not in known:
            nearest = min(known, key=lambda other: math.dist(point, other))
            values = dict(zip(names, map(jnp.asarray, point), strict=True))
            known[point] = model.potential_for(values, near=known[nearest])
        return known[point]

    def sample(times: np.ndarray) -> np.ndarray:
        values = jax.tree.map(np.asarray, jax.vmap(model.channels)(jnp.asarray(times)))
        for name, column in values.items():
            is_bad = ~np.isfinite(column) | ((column < -1e-12) & (name in TRAP_CHANNELS))
            if is_bad.any():
                k = is_bad.argmax()
                raise InputError(f"the protocol makes {name} {column[k]:.3g} at t = {times[k]:.3g}")
        points = [tuple(float(values[name][k]) for name in names) for k in range(len(times))]
        strengths, ranges = np.array([potential_at(point).terms() for point in points]).swapaxes(
            0, 1
        )
        squares = [(values["trap"] * values[name]) ** 2 for name in FREQUENCY_CHANNELS]
        return np.column_stack([*squares, values["strength"][:, None] * strengths, ranges**-2])

    return sample


@jax.jit
def _basis(x: Array) -> Array:
    terms = [jnp.ones_like(x), x]
    while len(terms) <= DEGREE:
        terms.append(2 * x * terms[-1] - terms[-2])
    return jnp.stack(terms)

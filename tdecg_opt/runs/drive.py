"""A Hamiltonian that changes with time, as polynomials piece by piece.

So no step of a solver has to calibrate anything.
"""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
import scipy
from jaxtyping import Array, ScalarLike
from numpy.polynomial import chebyshev

from ..errors import InputError
from ..model import Hamiltonian, Model, Modulate, Potential, Protocol

DEGREE = 24
NODES = chebyshev.chebpts2(DEGREE + 1) * (1 - 1e-9)  # just inside, clear of a jump at either end
ACCURACY = 1e-8  # of the polynomials, relative to the size of each number
SHORTEST_PIECE = 1e-7  # a jump inside a stage is cornered to this
MOST_PIECES = 10_000


class Stretch(NamedTuple):
    """The Hamiltonian from `start` to `end`. Each of its numbers is a Chebyshev series."""

    start: float
    end: float
    series: Hamiltonian

    @classmethod
    def constant(cls, start: float, end: float, hamiltonian: Hamiltonian) -> Self:
        series = np.pad(np.asarray(hamiltonian.numbers)[None], ((0, DEGREE), (0, 0)))
        return cls(start, end, hamiltonian.like(series))

    def at(self, time: float | np.ndarray) -> Hamiltonian:
        """The Hamiltonian at a time, or with a row for each of several times."""
        return self.series.like(chebyshev.chebval(self._scaled(time), self.series.numbers).T)

    def squared_frequencies(self, time: float) -> np.ndarray:
        return chebyshev.chebval(self._scaled(time), self.series.trap)

    def reversed(self) -> Self:
        """The same course, seen in the time −t."""
        signs = (-1.0) ** np.arange(DEGREE + 1)[:, None]
        series = self.series.like(self.series.numbers * signs)
        return self._replace(start=-self.end, end=-self.start, series=series)

    @property
    def directions(self) -> int:
        return self.series.trap.shape[-1]

    @property
    def is_constant(self) -> bool:
        return not self.series.numbers[1:].any()

    @property
    def is_free_flight(self) -> bool:
        return self.is_constant and not self.series.trap.any()

    @property
    def interacts(self) -> bool:
        return bool(self.series.strengths.any())

    def _scaled(self, time: ScalarLike) -> Array:
        return 2 * (time - self.start) / (self.end - self.start) - 1  # pyright: ignore[reportReturnType]


class Orbit(NamedTuple):
    """The solution of u″ = −ω²(t) u with u = 1 and u′ = i at first, in each direction.

    With u = a + ib, exp(−xᵀAx/2) becomes the Gaussian of −i (a′ + ib′A)(a + ibA)⁻¹.

    Attributes:
        angle: through which u has turned.
    """

    value: np.ndarray
    rate: np.ndarray
    angle: np.ndarray

    @classmethod
    def within(
        cls, piece: Stretch, start: float, end: float, factors: float | np.ndarray = 1.0
    ) -> Self:
        """The orbit from `start` to `end`, with these factors on each ω²."""

        def rates(time: float, orbit: np.ndarray) -> np.ndarray:
            value, rate, _ = orbit.reshape(3, -1)
            return np.concatenate(
                [rate, -factors * piece.squared_frequencies(time) * value, abs(value) ** -2]
            )

        orbit = np.repeat([1, 1j, 0], piece.directions)
        if end > start:
            orbit = scipy.integrate.solve_ivp(
                rates, (start, end), orbit, "DOP853", rtol=1e-12, atol=1e-13
            ).y[:, -1]
        return cls(*orbit.reshape(3, -1))

    def shapes(self, shapes: np.ndarray) -> np.ndarray:
        """What becomes of matrices A, with the direction as their third axis from the end."""
        value, rate = (
            np.real(u) * np.eye(shapes.shape[-1]) + 1j * np.imag(u) * shapes
            for u in (self.value[:, None, None], self.rate[:, None, None])
        )
        moved = -1j * np.linalg.solve(value, rate)
        return (moved + moved.mT) / 2


def stretches_of(model: Model, potential: Potential, end: float) -> list[Stretch]:
    """The model's protocol from 0 to `end`. `potential` is that of its ground state."""
    assert model.protocol is not None
    sample, pulse_in, pieces = _sampler(model, potential), _pulse_finder(model, end), []
    breaks = model.protocol.breaks(end or SHORTEST_PIECE)
    if len(breaks) + _periods(model.protocol, end) > MOST_PIECES:
        raise InputError(
            f"the protocol changes too often to follow up to t = {end:g}: the limit is "
            f"{MOST_PIECES:,} knots and periods"
        )
    stretches = list(itertools.pairwise(breaks.tolist()))
    form = sample(np.concatenate([nodes_between(*each) for each in stretches]))
    for stretch, numbers in zip(stretches, np.split(form.numbers, len(stretches)), strict=True):
        for piece in _resolved(sample, pulse_in, *stretch, form.like(numbers)):
            if (
                pieces
                and piece.is_constant
                and all(map(np.array_equal, piece.series, pieces[-1].series))
            ):
                piece = piece._replace(start=pieces.pop().start)
            pieces.append(piece)
            if len(pieces) > MOST_PIECES:
                raise InputError(f"the protocol changes too often to follow, by t = {piece.end:g}")
    return pieces


def free_flight(model: Model, potential: Potential, end: float) -> Stretch:
    """The Hamiltonian without the trap, from 0 to `end`."""
    return Stretch.constant(0.0, end, trapped(model, potential).released())


def trapped(model: Model, potential: Potential) -> Hamiltonian:
    """The Hamiltonian of the ground state, in NumPy's arrays."""
    strengths, ranges = map(np.asarray, potential.terms())
    return model.hamiltonian(strengths, ranges)


def _periods(protocol: Protocol, end: float) -> float:
    stages = (stage for own in protocol.channels.values() for stage in own)
    waves = [stage for stage in stages if isinstance(stage, Modulate)]
    spans = [end if each.duration is None else min(end, float(each.duration)) for each in waves]
    return float(np.abs([each.frequency for each in waves]) @ spans) / (2 * np.pi)


def nodes_between(start: float, end: float) -> np.ndarray:
    return start + (end - start) * (NODES + 1) / 2


def _series(numbers: np.ndarray, accuracy: float) -> np.ndarray | None:
    """Through the numbers at the `NODES`; or None, if polynomials do not describe them."""
    series = chebyshev.chebfit(NODES, numbers - numbers[0], DEGREE)  # constants stay exact
    series[0] += numbers[0]
    is_resolved = np.abs(series[-4:]) <= accuracy * (1 + np.abs(numbers).max(axis=0))
    return series if is_resolved.all() else None


def _resolved(
    sample: Callable[[np.ndarray], Hamiltonian],
    pulse_in: Callable[[float, float], float | None],
    start: float,
    end: float,
    at_nodes: Hamiltonian,
) -> Iterator[Stretch]:
    """Split the stretch until polynomials describe it."""
    series = _series(numbers := np.asarray(at_nodes.numbers), ACCURACY)
    split = (start + end) / 2 if series is None else pulse_in(start, end)
    if series is not None and split is None:
        yield Stretch(start, end, at_nodes.like(series))
    elif end - start < SHORTEST_PIECE or split is None:
        yield Stretch.constant(start, end, at_nodes.like(numbers[0]))
    else:
        for part in itertools.pairwise([start, split, end]):
            yield from _resolved(sample, pulse_in, *part, sample(nodes_between(*part)))


def _pulse_finder(model: Model, end: float) -> Callable[[float, float], float | None]:
    """The function that gives a time in a stretch, if something happens there between the nodes."""
    if model.protocol is None or not model.protocol.has_own_stages:
        return lambda start, end: None

    def channels(times: np.ndarray) -> np.ndarray:
        return np.column_stack(list(jax.vmap(model.channels)(jnp.asarray(times)).values()))

    probes = model.protocol.probes(end)
    values = channels(probes)

    def pulse_in(start: float, end: float) -> float | None:
        nodes = nodes_between(start, end)
        inside = slice(*np.searchsorted(probes, nodes[[0, -1]]))
        series = chebyshev.chebfit(NODES, channels(nodes), DEGREE)
        smooth = chebyshev.chebval(2 * (probes[inside] - start) / (end - start) - 1, series).T
        misses = (np.abs(values[inside] - smooth) / (1 + np.abs(smooth))).max(axis=1)
        return float(probes[inside][misses.argmax()]) if np.any(misses > 1e-5) else None

    return pulse_in


def _sampler(model: Model, potential: Potential) -> Callable[[np.ndarray], Hamiltonian]:
    """The function from times to the Hamiltonian, with a row for each."""
    names, terms_at = model.driven_numbers(), _calibrator(model, potential)

    def sample(times: np.ndarray) -> Hamiltonian:
        values = jax.tree.map(np.asarray, jax.vmap(model.channels)(jnp.asarray(times)))
        for name, column in values.items():
            is_bad = ~np.isfinite(column) | ((column < -1e-12) & (name in model.trap_channels))
            if is_bad.any():
                k = is_bad.argmax()
                raise InputError(f"the protocol makes {name} {column[k]:.3g} at t = {times[k]:.3g}")
        points = np.array([values[name] for name in names]).reshape(len(names), len(times)).T
        strengths, ranges = np.split(terms_at(points), 2, axis=1)
        return model.hamiltonian(strengths, ranges, values)

    return sample


def _calibrator(model: Model, potential: Potential) -> Callable[[np.ndarray], np.ndarray]:
    """The function from rows of the driven numbers to rows of strengths and ranges."""
    names = model.driven_numbers()
    first = tuple(float(model.channels()[name]) for name in names)
    known = {first: (potential, np.concatenate(potential.terms()))}

    def calibrated(point: tuple[float, ...]) -> np.ndarray:
        if point not in known:
            recent = itertools.islice(reversed(known), 4 * len(NODES))
            nearest = min([first, *recent], key=lambda other: math.dist(point, other))
            values = dict(zip(names, map(jnp.asarray, point), strict=True))
            found = model.potential_for(values, near=known[nearest][0])
            known[point] = found, np.concatenate(found.terms())
        return known[point][1]

    def terms_at(points: np.ndarray) -> np.ndarray:
        if len(names) == 1 and len(np.unique(points)) > 3 * len(NODES):
            # Many knots cross the same range again and again, so one polynomial serves them all.
            low, high = points.min(), points.max()
            with contextlib.suppress(InputError):  # the protocol may jump over a part of the range
                table = np.array(
                    [calibrated((value,)) for value in nodes_between(low, high).tolist()]
                )
                if (series := _series(table, ACCURACY / 10)) is not None:
                    terms = chebyshev.chebval(2 * (points[:, 0] - low) / (high - low) - 1, series)
                    return np.where(points == first[0], known[first][1], terms.T)
        return np.array([calibrated(tuple(point)) for point in points.tolist()])

    return terms_at

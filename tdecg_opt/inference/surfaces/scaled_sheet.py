"""A response surface for one atom number in any trap, by scaling and a swap of the axes."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
import scipy
from jaxtyping import Array, Float

from ..._support.tracing import is_traced
from ...errors import InputError, RangeError
from ...model import Model, Tweezer
from ..data.rows import case_label
from ..parameters import indices_of
from ..sensitivities.from_simulations import WIDER
from ..sensitivities.jacobians import Sensitivity
from .pair_sheet import PairSheet, refusal_of_pairs
from .regression import Regression, error_modes
from .scaling import Point, are_inside, point_of, point_with_slopes, reach_of, why_outside
from .sheet import Sheet
from .smoothness import Smoothness, numerics_for

SIGMA, WALKERS = 0.1, 8192
CURVE_END = 30.0  # in 1/ω, of a curve that is drawn beside the long-time limit
# The quantities' logarithms, from those of the ratios x/y (odd) and the means √(xy) (even), each
# of the widths and then of the momentum widths; and the powers of ω in their units.
FROM_PARTS = np.array(
    [[1, 0, 0, 0], [0.5, 0, 1, 0], [-0.5, 0, 1, 0], [0, 0.5, 0, 1], [0, -0.5, 0, 1]]
)
POWERS = np.array([0, -0.5, -0.5, 0.5, 0.5])

Parts = Float[np.ndarray, "... 4 times"]  # with the mean width over √(1 + t²)


def stretched(times: np.ndarray | Array) -> Any:
    """A time that runs from 0 to 1 at t = ∞. The parts are smooth in it, at both ends."""
    return 1 - 5 / (5 + times)


class ScaledSheet(Sheet):
    """A Gaussian process for each time, and a spline between those.

    Attributes:
        basis: the one that it stands for, or 0 for Monte Carlo. Most runs may have a smaller one.
        times: in 1/ω; the last is inf.
        region: the lowest and highest ln(ω_y/ω_x), ln a2D, r_e and σ, with ω = 1.
        nodes: for each run, the first three of those, its basis, its σ and its walkers. A run has
            a basis or walkers, and 0 for the other.
        logarithms: of each run's parts.
        tail_errors: of those logarithms, where they are continued past the end of the runs.
        ansatz_errors: those of Monte Carlo itself where the coupling is 1; else zero.
        pairs: the close pairs, if it holds them.
    """

    atoms: tuple[int, int] = eqx.field(static=True)
    basis: int = eqx.field(static=True)
    times: tuple[float, ...] = eqx.field(static=True)
    region: np.ndarray
    nodes: np.ndarray
    logarithms: Parts
    tail_errors: Parts
    ansatz_errors: Parts
    smoothness: Smoothness = eqx.field(static=True)
    regressions: tuple[Regression, ...]
    modes: Parts
    pairs: PairSheet | None

    def __init__(
        self,
        atoms: tuple[int, int],
        basis: int,
        times: tuple[float, ...],
        region: np.ndarray,
        nodes: np.ndarray,
        logarithms: Parts,
        tail_errors: Parts,
        smoothness: Smoothness,
        ansatz_errors: Parts | None = None,
        pairs: PairSheet | None = None,
    ) -> None:
        self.atoms, self.basis, self.times, self.region = atoms, basis, times, region
        self.nodes, self.logarithms, self.tail_errors = nodes, logarithms, tail_errors
        self.smoothness, self.pairs = smoothness, pairs
        self.ansatz_errors = 0 * tail_errors if ansatz_errors is None else ansatz_errors
        own, noise = regression_nodes(nodes, basis), noise_of(nodes, basis, smoothness)
        beyond = logarithms - smoothness.ideal(own, np.array(times))
        halves = beyond.reshape(len(nodes), 2, -1).swapaxes(0, 1)
        self.regressions = tuple(
            Regression(own, noise, half, smoothness, parity)
            for half, parity in zip(halves, (-1, 1), strict=True)
        )
        pulls = np.hstack([each.pulls for each in self.regressions])
        self.modes = error_modes(pulls).reshape(-1, *tail_errors.shape)

    def __call__(self, model: Model, times: np.ndarray, row: int) -> Float[Array, " times"]:
        self._check(model, (), times)
        if not is_traced(model):
            return jnp.asarray(self._values(np.asarray(point_with_slopes(model)[0]), times)[row])
        is_outside = ~self.holds(model)
        point = eqx.error_if(point_of(model), is_outside, "the model lies outside the surface")
        return self._values(point, times)[row]

    def sensitivity(self, model: Model, names: tuple[str, ...], times: np.ndarray) -> Sensitivity:
        self._check(model, names, times)
        point, moves = map(np.asarray, point_with_slopes(model))
        times = np.append(times, np.inf)
        values, slopes, errors = self._values(point, times), [], []

        def at_times(parts: Parts) -> np.ndarray:
            return values * (FROM_PARTS @ self._in_time(parts, times, np.exp(point[4])))

        for move in moves[:, indices_of(model, names)].T:
            step = 1e-4 / (np.abs(move).max() or 1)
            high, low = (self._values(point + side * step * move, times) for side in (1, -1))
            slopes.append((high - low) / (2 * step))
            sides = self._node(point + np.outer([100, -100], step * move))
            spread = self._error(sides, np.array([1, -1]) / (200 * step))
            errors.append(np.linalg.norm(at_times(self.modes * spread), axis=0))
        shifts = at_times(np.vstack(list(self._shifts(point).values())))
        jacobian, error = (
            np.moveaxis(np.reshape(each, (-1, *values.shape)), 0, -1) for each in (slopes, errors)
        )
        return Sensitivity(model, names, times, values, jacobian, error, shifts, "surface")

    def with_pairs(self, found: Sensitivity, distances: Mapping[str, float]) -> Sensitivity:
        assert self.pairs is not None
        point, moves = map(np.asarray, point_with_slopes(found.model))
        moves = moves[:, indices_of(found.model, found.names)].T
        return self.pairs.added_to(found, distances, point, moves, self._node)

    def refusal_of_pairs(self, model: Model, times: np.ndarray, distances: list[float]) -> str:
        if self.pairs is None:
            return super().refusal_of_pairs(model, times, distances)
        return refusal_of_pairs(times, distances, float(model.trap.mean_frequency))

    def refusal(self, model: Model, free: Sequence[str], times: np.ndarray) -> str:
        if refusal := _other_kind(model):
            return refusal
        if "sigma" in free:
            return "the surface knows too little of sigma for a slope in it"
        if not (is_held := np.asarray(times) >= 0).all():
            return f"the surface holds the times from 0 on, not {np.asarray(times)[~is_held][0]:g}"
        return "" if is_traced((model, self)) else why_outside(model, self.region)

    def holds(self, model: Model) -> Array:
        return jnp.all(are_inside(point_of(model), self.region))

    def reach(self, model: Model, name: str) -> tuple[float, float]:
        return (-np.inf, np.inf) if _other_kind(model) else reach_of(model, name, self.region)

    def span(self, model: Model) -> tuple[float, float]:
        return 0.0, CURVE_END / float(model.trap.mean_frequency)

    def as_dict(self) -> dict[str, Any]:
        """The errors are the ratio's largest over the times, as a mean over the places of runs."""
        each = [self._shifts(np.array([*place, SIGMA, 0])) for place in self.nodes[:, :3]]
        sizes = {
            name: np.mean([np.linalg.norm(own[name][:, 0], axis=0).max() for own in each]).item()
            for name in each[0]
        }
        (_, *lowest), (shape, *highest) = self.region[:, :3].tolist()
        ranges = dict(
            zip(("ln a2D", "r_e"), map(list, zip(lowest, highest, strict=True)), strict=True)
        )
        return {
            "atoms": self.label,
            "Gaussians": _extent(self.nodes[:, 3]),
            "walkers": _extent(self.nodes[:, 5]),
            "runs": len(self.nodes),
            "ranges": {"ω_y/ω_x": np.exp([-shape, shape]).round(2).tolist(), **ranges},
            "errors": sizes,
        }

    @property
    def label(self) -> str:
        return case_label(self.atoms)

    def _check(self, model: Model, free: Sequence[str], times: np.ndarray) -> None:
        if refusal := self.refusal(model, free, times):
            raise (InputError if _other_kind(model) else RangeError)(refusal)

    def _values(self, point: Point, times: np.ndarray) -> Any:
        xp, is_long = numerics_for(self, point), np.isinf(times)
        frequency, is_width = xp.exp(point[4]), POWERS[:, None] < 0
        logarithms = FROM_PARTS @ self._in_time(self._parts(point), times, frequency)
        growth = xp.log1p((frequency * np.where(is_long, 0, times)) ** 2) / 2
        values = xp.exp(logarithms + is_width * growth + POWERS[:, None] * point[4])
        return xp.where(is_long & (POWERS[:, None] != 0), np.nan, values)

    def _in_time(self, parts: np.ndarray | Array, times: np.ndarray, frequency: Any) -> Any:
        xp, knots = numerics_for(parts, frequency), stretched(np.array(self.times))
        is_long = np.isinf(times)
        places = xp.where(is_long, 1, stretched(frequency * np.where(is_long, 0, times)))
        pieces = xp.clip(xp.searchsorted(knots, places) - 1, 0, len(knots) - 2)
        total, offsets = 0, places - xp.asarray(knots)[pieces]
        for coefficients in _spline(self.times):
            total = total * offsets + (parts @ coefficients.T)[..., pieces]
        return total

    def _node(self, point: Point, coarser: float = 1.0) -> Any:
        xp = numerics_for(point)
        rows = xp.atleast_2d(point)
        bases = np.full(len(rows), self.basis / coarser)
        columns = rows[:, :3], bases, rows[:, 3], np.zeros(len(rows))
        return regression_nodes(xp.column_stack(columns), self.basis)

    def _parts(self, point: Point, coarser: float = 1.0) -> Any:
        node = self._node(point, coarser)
        found = [each(node) for each in self.regressions]
        ideal = self.smoothness.ideal(node, np.array(self.times))[0]
        return ideal + numerics_for(found).concatenate(found).reshape(4, -1)

    def _error(self, nodes: np.ndarray, factors: np.ndarray) -> Parts:
        return np.reshape([each.error(nodes, factors) for each in self.regressions], (4, -1))

    def _shifts(self, point: Point) -> dict[str, Parts]:
        """Independent ways in which the parts may be off, by their cause."""
        scatter = np.reshape([each.scatter for each in self.regressions], (4, -1))
        parts, wider = self._parts(point), point * np.array([1, 1, 1, WIDER, 1])
        by_sigma = self._parts(wider) - parts  # which noise may hide, so its own error counts too
        doubt = self._error(self._node(np.array([wider, point])), np.array([1, -1]))
        node = self._node(point)
        by_size = self._parts(point, 6 / 5) - parts
        by_size += self.smoothness.coupling(node) * self.ansatz_errors
        return {
            "interpolation": self.modes * self._error(node, np.ones(1)),
            "basis": np.vstack([self.modes * scatter, [by_size]]),
            "σ": np.copysign(np.hypot(by_sigma, doubt), by_sigma.sum(axis=1)[:, None])[None],
            "tail": self.tail_errors[None],
        }


@functools.cache
def _spline(times: tuple[float, ...]) -> np.ndarray:
    """The coefficients of each piece, as linear maps of the values."""
    return scipy.interpolate.CubicSpline(stretched(np.array(times)), np.eye(len(times))).c


def regression_nodes(nodes: np.ndarray | Array, basis: int) -> Any:
    """The nodes of a sheet's `Regression`, from the sheet's own."""
    xp = numerics_for(nodes)
    coarse = xp.where(nodes[:, 3] > 0, (basis / xp.maximum(nodes[:, 3], 1)) ** 2 - 1, 0)
    is_other = (nodes[:, 5] > 0) & (basis > 0)
    return xp.column_stack([nodes[:, :3], coarse, (nodes[:, 4] / SIGMA) ** 2 - 1, is_other])


def noise_of(nodes: np.ndarray, basis: int, smoothness: Smoothness) -> np.ndarray:
    """The noise of each run, over that at the default settings: as 1/basis², or 1/√walkers."""
    by_walkers = np.sqrt(WALKERS / np.maximum(nodes[:, 5], 1))
    by_walkers *= smoothness.walker_noise if basis else 1
    return np.where(nodes[:, 5] > 0, by_walkers, 1 + regression_nodes(nodes, basis)[:, 3])


def _extent(sizes: np.ndarray) -> str:
    ends = dict.fromkeys(f"{size:g}" for size in np.sort(sizes[sizes > 0]))
    return " to ".join(dict.fromkeys([*ends][:1] + [*ends][-1:]))


def _other_kind(model: Model) -> str:
    if model.trap.directions != 2:
        return "the surface is for the plane"
    if isinstance(model.trap, Tweezer):
        return "the surface is for a harmonic trap, not a tweezer"
    if model.protocol is not None:
        return "the surface is for a sudden release, not for a protocol"
    if model.level:
        return "the surface is for the ground state, not an excited level or a mixture"
    if not model.is_calibrated:
        return "the surface is for an interaction that is given by its scattering, not a potential"
    return "" if model.parity in (None, "even") else "the surface is for even ground states"

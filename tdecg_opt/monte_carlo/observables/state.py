"""The state that Monte Carlo finds, and the public observables that it answers."""

import functools
import itertools
from collections.abc import Callable, Iterator
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Complex, Float

from ..._support.tracing import is_traced
from ...errors import InputError
from ...model import System
from ...runs import Axis, NotApplicableError, Shots, Space, Wavefunction
from ...runs.chains import Round, collected
from ...runs.observables import (
    Spin,
    atoms_with,
    check_space,
    checked_distance,
    checked_point,
    checked_points,
    grid_axes,
)
from ..ansatz.amplitude import Trial, log_amplitude
from ..ansatz.terms import terms_for
from .clouds import blurs, normal, smoothed, unlike_pairs
from .sampling import DRAWS_IN_A_ROUND, MOVES, rounds_of

CHAINS, PAIRS = 512, 1e6  # behind a density: its draws hold about so many pairs of unlike atoms


class PairedState(Wavefunction):
    """Ψ = Φ(X, Y) exp(J) det φ(r↑, r↓), up to a factor. docs/monte_carlo.md gives its terms.

    Attributes:
        fixed: the widths of the Gaussians that do not follow the cloud's `sizes`.
        shells: the quanta in x and y of the trap's lowest levels.
        centre: c_x and c_y of the centre of mass, as in `State`.
        widths: those that its run measured, in position and in momentum.
    """

    parameters: Complex[Array, " parameters"]
    fixed: Float[Array, " fixed"]
    sizes: Float[Array, "2"]
    shells: Float[Array, "shells 2"]
    centre: Complex[Array, "2"]
    widths: Float[Array, "2 2"]
    system: System = eqx.field(static=True)
    ansatz: int = eqx.field(static=True)

    @property
    def trial(self) -> Trial:
        """The relative motion, as the kernels take it."""
        if is_traced(self):
            raise NotApplicableError(
                "JAX cannot trace this state's sampling: give the function to observe, outside jit"
            )
        if not np.isfinite(self.parameters).all():
            raise InputError(
                "this state holds NaN, since it cannot be trusted: see its result's doubts"
            )
        shells: Any = tuple(map(tuple, np.asarray(self.shells, int).tolist()))
        terms = terms_for(self.atoms[0], self.ansatz, shells)
        return Trial(terms, *map(np.asarray, (self.parameters, self.fixed, self.sizes)))

    def log_amplitude(self, points: Float[ArrayLike, "... atoms 2"]) -> Complex[Array, "..."]:
        """ln Ψ at these positions, up to a constant. The atoms of spin up come first."""
        points, trial = checked_points("points", points, (self.system.total, 2)), self.trial
        relative = jnp.vectorize(functools.partial(log_amplitude, trial), signature="(a,d)->()")
        centre = points.mean(axis=-2) ** 2 @ self.centre * self.system.total / 2
        return jax.jit(relative)(points) - centre

    def observable(self, name: str) -> Callable[..., Any]:
        return OBSERVABLES.get(name) or super().observable(name)

    def summary(self) -> dict[str, Any]:
        return {"parameters": len(self.parameters)}


def widths(state: PairedState, space: Space = "position", kernel: Any = None) -> Array:
    check_space(space)
    return state.widths[int(space == "momentum")]


def sample(
    state: PairedState,
    effective_size: int = 2000,
    space: Space = "position",
    *,
    chains: int = 64,
    seed: int = 0,
    pairing_length: float | None = None,
    max_steps: int = 200_000,
) -> Shots:
    """Its moves take their lengths from the state, so `pairing_length` changes nothing."""
    _check_position("sample", state, space)

    def rounds() -> Iterator[Round]:
        for index, own in enumerate(rounds_of(state.trial, chains, seed)):
            noise = np.random.default_rng([seed, 1, index]).standard_normal(
                own.draws[:, :, :1].shape
            )
            yield own._replace(draws=own.draws + _centre_width(state) * noise)

    return collected(rounds(), state, space, MOVES, effective_size, max_steps)


def density(
    state: PairedState,
    x: Axis,
    y: Axis | None = None,
    space: Space = "position",
    spin: Spin = None,
    z: Axis | None = None,
) -> Array:
    """The two spins have the same."""
    _check_position("density", state, space)
    atoms_with(spin, state)
    points = _draws(state).reshape(-1, 2)
    return jnp.asarray(smoothed(points, _centre_width(state), _axes(state, x, y, z)))


def pair_density(
    state: PairedState,
    x: Axis,
    y: Axis | None,
    other: Axis,
    space: Space = "position",
    z: Axis | None = None,
) -> Array:
    """Each draw is shifted so that its atom of spin down lies at `other`, and weighted for that."""
    _check_position("pair_density", state, space)
    axes, (apart, down) = _axes(state, x, y, z), unlike_pairs(_draws(state))
    point, given = np.asarray(checked_point(other, axes)), slice(len(axes))
    weights = normal(point - down[:, given], _centre_width(state)[given]).prod(axis=1)
    shifted = [axis - place for axis, place in zip(axes, point, strict=True)]
    return jnp.asarray(smoothed(apart, _blurs(state, apart), shifted, weights))


def correlator(
    state: PairedState, x: Axis, y: Axis | None, other: Axis, space: Space = "momentum"
) -> Array:
    _check_position("correlator", state, space)
    joint, point = pair_density(state, x, y, other), np.asarray(other, float)
    return joint - density(state, x, y) * density(
        state, point[:1], None if y is None else point[1:]
    )


def relative_density(
    state: PairedState, x: Axis, y: Axis | None = None, space: Space = "momentum"
) -> Array:
    _check_position("relative_density", state, space)
    apart, _ = unlike_pairs(_draws(state))
    return jnp.asarray(smoothed(apart, _blurs(state, apart), _axes(state, x, y, None)))


def relative_correlator(state: PairedState, x: Axis, y: Axis, space: Space = "momentum") -> Array:
    """Atoms of different chains are independent."""
    _check_position("relative_correlator", state, space)
    up, down = np.split(_draws(state), 2, axis=1)
    apart, _ = unlike_pairs(np.concatenate([up, np.roll(down, len(down) // 2, axis=0)], axis=1))
    independent = smoothed(apart, 2**0.5 * _centre_width(state), _axes(state, x, y, None))
    return relative_density(state, x, y, space) - independent


def close_pairs(state: PairedState, distance: ArrayLike) -> Array:
    squares = (unlike_pairs(_draws(state))[0] ** 2).sum(axis=1)
    return jnp.asarray(np.exp(-squares / (2 * float(checked_distance(distance)) ** 2)).mean())


_OF_PAIRS = pair_density, correlator, relative_density, relative_correlator, close_pairs
OBSERVABLES: dict[str, Callable[..., Any]] = {
    each.__name__: each for each in (widths, sample, density, *_OF_PAIRS)
}


def _check_position(name: str, state: PairedState, space: Space) -> None:
    check_space(space)
    if space == "momentum":
        Wavefunction.observable(state, f'{name} with space="momentum"')


def _axes(state: PairedState, x: Axis, y: Axis | None, z: Axis | None) -> list[np.ndarray]:
    return list(map(np.asarray, grid_axes(state, x, y, z)))


def _centre_width(state: PairedState) -> np.ndarray:
    return (2 * state.system.total * np.real(np.asarray(state.centre))) ** -0.5


def _blurs(state: PairedState, apart: np.ndarray) -> np.ndarray:
    return blurs(apart, 2 * float(state.fixed[0]), np.asarray(state.widths[0]))


def _draws(state: PairedState) -> np.ndarray:
    """Always the same for one state, chain after chain."""
    terms, *numbers = state.trial[:4]
    return _kept_draws(terms, *(tuple(each.tolist()) for each in numbers))


@functools.lru_cache(2)
def _kept_draws(terms: Any, *numbers: tuple) -> np.ndarray:
    count = max(2, round(PAIRS / (CHAINS * DRAWS_IN_A_ROUND * terms.pairs**2)))
    rounds = itertools.islice(rounds_of(Trial(terms, *map(np.array, numbers)), CHAINS, 0), count)
    draws = np.concatenate([each.draws for each in rounds], axis=1)
    return draws.reshape(-1, *draws.shape[2:])

"""The integrals of a `PairedState`, as means over draws of its positions."""

import functools
import itertools
from collections.abc import Iterator

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from ...observables import integrals
from ...observables.chains import Round, collected
from ...observables.checks import Spin
from ...runs import Shots, Space
from ..ansatz.amplitude import Trial
from ..ansatz.terms import Terms
from .clouds import blurs, normal, smoothed, unlike_pairs
from .sampling import DRAWS_IN_A_ROUND, MOVES, rounds_of
from .state import PairedState

CHAINS, PAIRS = 512, 1e6  # behind a density: its draws hold about so many pairs of unlike atoms


@integrals.widths.register
def _widths(state: PairedState, space: Space) -> Array:
    return state.widths[int(space == "momentum")]


@integrals.sample.register
def _sample(state: PairedState, space: Space, sampling: integrals.Sampling) -> Shots:
    _check_position("sample", state, space)

    def rounds() -> Iterator[Round]:
        for index, own in enumerate(rounds_of(state.trial, sampling.chains, sampling.seed)):
            random = np.random.default_rng([sampling.seed, 1, index])
            centres = _centre_width(state) * random.standard_normal(own.draws[:, :, :1].shape)
            yield own._replace(draws=own.draws + centres)

    return collected(rounds(), state, space, MOVES, sampling)


@integrals.density.register
def _density(state: PairedState, axes: list[Array], space: Space, spin: Spin) -> Array:
    """The two spins have the same density."""
    _check_position("density", state, space)
    return jnp.asarray(smoothed(_draws(state).reshape(-1, 2), _centre_width(state), axes))


@integrals.pair_density.register
def _pair_density(state: PairedState, axes: list[Array], other: Array, space: Space) -> Array:
    """Each draw is shifted so that its atom of spin down lies at `other`, and weighted for that."""
    _check_position("pair_density", state, space)
    (apart, down), point, given = unlike_pairs(_draws(state)), np.asarray(other), slice(len(axes))
    weights = normal(point - down[:, given], _centre_width(state)[given]).prod(axis=1)
    shifted = [axis - place for axis, place in zip(axes, point, strict=True)]
    return jnp.asarray(smoothed(apart, _blurs(state, apart), shifted, weights))


@integrals.relative_density.register
def _relative_density(state: PairedState, axes: list[Array], space: Space) -> Array:
    _check_position("relative_density", state, space)
    apart, _ = unlike_pairs(_draws(state))
    return jnp.asarray(smoothed(apart, _blurs(state, apart), axes))


@integrals.independent_density.register
def _independent_density(state: PairedState, axes: list[Array], space: Space) -> Array:
    """Atoms of different chains are independent."""
    _check_position("relative_correlator", state, space)
    up, down = np.split(_draws(state), 2, axis=1)
    apart, _ = unlike_pairs(np.concatenate([up, np.roll(down, len(down) // 2, axis=0)], axis=1))
    return jnp.asarray(smoothed(apart, 2**0.5 * _centre_width(state), axes))


@integrals.close_pairs.register
def _close_pairs(state: PairedState, distance: Array) -> Array:
    squares = (unlike_pairs(_draws(state))[0] ** 2).sum(axis=1)
    return jnp.asarray(np.exp(-squares / (2 * float(distance) ** 2)).mean())


def _check_position(name: str, state: PairedState, space: Space) -> None:
    if space == "momentum":
        integrals.refuse(f'{name} with space="momentum"', state)


def _centre_width(state: PairedState) -> np.ndarray:
    return (2 * state.system.total * np.real(np.asarray(state.centre))) ** -0.5


def _blurs(state: PairedState, apart: np.ndarray) -> np.ndarray:
    return blurs(apart, 2 * float(state.fixed[0]), np.asarray(state.widths[0]))


def _draws(state: PairedState) -> np.ndarray:
    """Draws of the relative positions, chain after chain. One state always gives the same."""
    terms, *numbers = state.trial[:4]
    return _kept_draws(terms, *(tuple(each.tolist()) for each in numbers))


@functools.lru_cache(2)
def _kept_draws(terms: Terms, *numbers: tuple) -> np.ndarray:
    count = max(2, round(PAIRS / (CHAINS * DRAWS_IN_A_ROUND * np.prod(terms.atoms))))
    rounds = itertools.islice(rounds_of(Trial(terms, *map(np.array, numbers)), CHAINS, 0), count)
    draws = np.concatenate([each.draws for each in rounds], axis=1)
    return draws.reshape(-1, *draws.shape[2:])

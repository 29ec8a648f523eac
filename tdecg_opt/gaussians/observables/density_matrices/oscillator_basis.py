"""The choice of oscillator functions for a density matrix: their scales, and how many."""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float

from ...._support.tracing import is_traced
from ....observables.checks import Spin, atoms_with
from ....observables.density_matrix import CENTRE_AND_SEPARATION, Family, Levels
from ...basis import State
from ..oscillators import diagonal_sums, generator, phase_space
from ..terms import PairMoments, single_atoms, total, unlike_pairs

STRETCHES = 2.0 ** np.arange(-4, 2.6, 0.5)  # the scales tried, around that of the second moments
MOST_FUNCTIONS = 64  # in each direction
MOST_WORK = 4e11  # complex products, of which 3+3 atoms take about a minute's worth
DIMER_SHELLS, DIMER_SPAN, MOST_DIMER_LEVELS = 7, 2500.0, 10


class Ladders(NamedTuple):
    """What ladders of oscillator functions would hold of some single coordinates."""

    scales: Complex[Array, "stretches coordinates 2"]
    held: Float[Array, "levels stretches coordinates 2"]  # by the levels up to each

    def sizes(self, loss: float) -> list[int]:
        """The fewest levels of each coordinate that lose no more; all if JAX is tracing."""
        if is_traced(self):
            return [len(self.held)] * self.held.shape[2]
        is_short = np.asarray(self.held).max(axis=1).min(axis=-1) < 1 - loss
        return np.minimum(is_short.sum(axis=0) + 1, len(self.held)).tolist()

    def best(self, coordinate: int, size: int) -> Complex[Array, "2"]:
        choice = self.held[size - 1, :, coordinate].argmax(axis=0)
        return self.scales[choice, coordinate, np.arange(2)]


def one_body_basis(state: State, spin: Spin, loss: float, most: int | None) -> tuple[Family]:
    most = most or _affordable(state, len(atoms_with(spin, state)))
    survey = _atom_survey(jax.lax.stop_gradient(state), spin, most)
    (size,) = survey.sizes(loss / 3)
    return (Family(tuple((n,) for n in range(size)), survey.best(0, size)[None, None]),)


def two_body_basis(state: State, loss: float, most: int | None) -> tuple[Family, Family]:
    """Functions of a pair's centre and separation: a family for the cloud, and one for dimers.

    No single scale spans both a dimer's core and an expanded cloud. So the second family has the
    lowest level of the separation at a ladder of scales, and the centre's scale is that of dimers.
    """
    most = most or _affordable(state, state.atoms[0] * state.atoms[1])
    state = jax.lax.stop_gradient(state)
    survey = _pair_survey(state, min(most, 16) if state.system.total > 4 else most)
    *sizes, dimer_size = survey.sizes(loss / 30)
    while len(levels := _triangle(sizes)) > most:
        sizes[int(np.argmax(sizes))] -= 1
    dimer_size = min(dimer_size, MOST_DIMER_LEVELS)
    # In a triangle, a coordinate has about 2/3 of its levels.
    cloud = jnp.stack([survey.best(k, math.ceil(size * 2 / 3)) for k, size in enumerate(sizes)])
    dimers = jnp.broadcast_arrays(survey.best(2, dimer_size), _dimer_scales(state)[:, None])
    dimer_levels = tuple((n, 0) for n in range(dimer_size))
    return Family(levels, cloud[:, None]), Family(dimer_levels, jnp.stack(dimers))


def _affordable(state: State, choices: int) -> int:
    """Each term adds an outer product of two vectors with size²/2 entries."""
    terms = choices * state.system.exchanges * len(state.weights) ** 2 / 2
    return max(1, min(MOST_FUNCTIONS, int((4 * MOST_WORK / terms) ** 0.25)))


def _triangle(sizes: list[int]) -> Levels:
    every = itertools.product(*map(range, sizes))
    return tuple(n for n in every if (np.array(n) / sizes).sum() < 1 - 1e-9)


@eqx.filter_jit
def _atom_survey(state: State, spin: Spin, levels: int) -> Ladders:
    def marginals(terms: PairMoments) -> tuple[Array, Array]:
        terms = terms.along(single_atoms(atoms_with(spin, state), state))
        return jnp.tile(terms.weights, (1, 2, 1)), phase_space(terms)[:, :, None]

    return _survey(state, marginals, levels)


@eqx.filter_jit
def _pair_survey(state: State, levels: int) -> Ladders:
    """The ladders of a pair's centre, of its separation, and of its centre when in contact."""

    def marginals(terms: PairMoments) -> tuple[Array, Array]:
        terms = terms.along(unlike_pairs(state, CENTRE_AND_SEPARATION))
        covariance = phase_space(terms)
        spread, shared = covariance[1, 1], covariance[::2, 1]
        centre, separation = covariance[::2, ::2], covariance[1::2, 1::2]
        at_contact = centre - shared[:, None] * shared / spread
        factors = jnp.broadcast_arrays(1, spread[::-1], 1 / jnp.sqrt(spread.prod(axis=0)))
        return terms.weights * jnp.stack(factors), jnp.stack([centre, separation, at_contact], 2)

    return _survey(state, marginals, levels)


def _survey(
    state: State, marginals: Callable[[PairMoments], tuple[Array, Array]], levels: int
) -> Ladders:
    def moments(terms: PairMoments) -> tuple[Array, Array]:
        weights, covariance = marginals(terms)
        return weights.real.sum(axis=-1), (weights * covariance).real.sum(axis=-1)

    norm, sums = total(state, moments)
    (xx, xp), (_, pp) = sums / norm
    # This scale makes a Gaussian state the lowest level.
    scales = (STRETCHES[:, None, None] * jnp.sqrt(xx * pp - xp**2) - 1j * xp) / xx

    def occupations(terms: PairMoments) -> Array:
        weights, covariance = marginals(terms)
        tried = scales[None, ..., None]
        return diagonal_sums(weights, *generator(covariance[:, :, None], tried, tried), levels)

    return Ladders(scales, jnp.cumsum(total(state, occupations, at_once=36), axis=0) / norm)


@jax.jit
def _dimer_scales(state: State) -> Array:
    """Scales from the relative momentum's tail down to the cloud, spanning at most `DIMER_SPAN`."""

    def moments(terms: PairMoments) -> Array:
        weights, xx, _, pp = terms.along(unlike_pairs(state, CENTRE_AND_SEPARATION[1:]))
        return (jnp.stack([xx, pp, pp**2]).mean(axis=(2, 3, 4)) @ weights).real

    size, momentum, tail = total(state, moments)
    highest = 4 * tail / momentum
    return jnp.geomspace(jnp.maximum(highest / DIMER_SPAN, 0.5 / size), highest, DIMER_SHELLS) + 0j

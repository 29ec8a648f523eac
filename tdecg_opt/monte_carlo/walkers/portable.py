"""The kernel in plain JAX: the specification, and the fallback where there was no compiler."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Scalar

from ..ansatz.amplitude import Positions, Trial, log_amplitude, parts
from ..ansatz.determinant import inverse_and_logarithm
from ..ansatz.terms import Terms
from .kernel import Kind, Local, Moves, WalkerKernel, Walkers

AT_ONCE = 16  # walkers, since the slopes of a Laplacian take much memory


class PortableWalkers(WalkerKernel):
    def walk(
        self, trial: Trial, positions: Walkers, moves: Moves, is_single: bool
    ) -> tuple[Walkers, np.ndarray]:
        moved, accepted = _walk(trial.terms, trial[1:4], positions, moves)
        return np.array(moved), np.array(accepted, float)

    def probe(self, trial: Trial, positions: Walkers, with_slopes: bool, is_single: bool) -> Local:
        changes = trial.rates * np.ones_like(trial.parameters), trial.growth * trial.sizes
        found = _probe(trial.terms, with_slopes, trial[1:4], changes, positions)
        columns = () if with_slopes else np.zeros((2, len(positions), 0))
        return Local(*map(np.array, (*found, *columns)))


def _closeness(pairing: Array) -> Scalar:
    return (jnp.abs(pairing * inverse_and_logarithm(pairing)[0].T) ** 2).sum() / len(pairing)


@functools.partial(jax.jit, static_argnums=(0, 1))
def _probe(
    terms: Terms, with_slopes: bool, numbers: tuple, changes: tuple, walkers: Array
) -> tuple:
    parameters, fixed, sizes = numbers

    def logarithm(parameters: Any, sizes: Any, positions: Positions) -> Scalar:
        return log_amplitude(Trial(terms, parameters, fixed, sizes), positions)

    def residual(parameters: Array, positions: Positions) -> tuple[Scalar, tuple]:
        def along(step: Array) -> tuple[Scalar, Scalar]:
            own = functools.partial(logarithm, parameters, sizes)
            return jax.jvp(lambda x: jax.jvp(own, (x,), (step,))[1], (positions,), (step,))

        gradient, bends = jax.vmap(along)(jnp.eye(positions.size).reshape(-1, *positions.shape))
        rate = jax.jvp(
            functools.partial(logarithm, positions=positions), (parameters, sizes), changes
        )[1]
        found = gradient.reshape(positions.shape), bends.sum(), rate
        return rate - 0.5j * (bends.sum() + gradient @ gradient), found

    def at(positions: Positions) -> tuple:
        closeness = _closeness(parts(Trial(terms, *numbers), positions)[1])
        if not with_slopes:
            return *residual(parameters, positions)[1], closeness
        slopes, found = jax.grad(residual, has_aux=True, holomorphic=True)(parameters, positions)
        tangents = jax.grad(logarithm, holomorphic=True)(parameters, sizes, positions)
        return *found, closeness, *(x.astype(jnp.complex64) for x in (tangents, slopes))

    return jax.lax.map(at, walkers, batch_size=AT_ONCE)


@functools.partial(jax.jit, static_argnums=0)
def _walk(terms: Terms, numbers: tuple, walkers: Array, moves: Moves) -> tuple[Array, Array]:
    @jax.vmap
    def log_density(positions: Positions) -> Scalar:
        jastrow, pairing = parts(Trial(terms, *numbers), positions)
        guided = jnp.log1p(moves.guide * _closeness(pairing))
        return 2 * (jastrow + inverse_and_logarithm(pairing)[1]).real + guided

    def step(carry: tuple[Array, Array], move: tuple) -> tuple[tuple[Array, Array], Array]:
        (now, old), ((kind, atom), draws) = carry, move
        propose = jax.vmap(_proposal, (0, None, None, 1, None))
        trial, hastings = propose(now, kind, atom, draws, moves.reach)
        new = log_density(trial)
        is_kept = draws[3] < hastings * jnp.exp(new - old)
        carry = jnp.where(is_kept[:, None, None], trial, now), jnp.where(is_kept, new, old)
        return carry, is_kept.sum()

    (moved, _), accepted = jax.lax.scan(step, (walkers, log_density(walkers)), moves[:2])
    return moved, accepted


def _proposal(
    now: Positions, kind: Scalar, atom: Scalar, draws: Array, reach: float
) -> tuple[Positions, Scalar]:
    """The trial, and the chance of the way back over that of the way there."""
    pairs, shift = len(now) // 2, draws[:2]
    partners = jnp.where(atom < pairs, pairs, 0) + jnp.arange(pairs)

    def squares(positions: Positions) -> Array:
        return ((positions[partners] - positions[atom]) ** 2).sum(axis=1)

    alone, nearest = now.at[atom].add(shift), squares(now).argmin()
    together = alone.at[partners[nearest]].add(shift)
    beside = now.at[atom].set(now[partners[(draws[2] * pairs).astype(int)]] + shift)
    back, there = (((reach**2 + squares(each)) ** -1.5).sum() for each in (now, beside))
    proposals = {
        Kind.ALONE: (alone, 1.0),
        Kind.WITH_PARTNER: (together, 1.0 * (squares(together).argmin() == nearest)),
        Kind.BESIDE_PARTNER: (beside, back / there),
    }
    trials, chances = zip(*(proposals[each] for each in Kind), strict=True)
    return jnp.stack(trials)[kind], jnp.array(chances)[kind]

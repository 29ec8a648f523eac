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
from .kernel import (
    Factors,
    Kind,
    Local,
    Moves,
    Newton,
    WalkerKernel,
    Walkers,
    centred,
    from_planes,
    planes_of,
)

AT_ONCE = 16  # walkers, since the slopes of a Laplacian take much memory


class PortableWalkers(WalkerKernel):
    def walk(
        self, trial: Trial, positions: Walkers, moves: Moves, is_single: bool
    ) -> tuple[Walkers, np.ndarray]:
        moved, accepted = _walk(trial.terms, trial[1:4], positions, moves)
        return np.array(moved), np.array(accepted, float)

    def values(self, trial: Trial, positions: Walkers, is_single: bool) -> np.ndarray:
        return np.array(_values(trial.terms, trial[1:4], positions))

    def probe(self, trial: Trial, positions: Walkers, with_slopes: bool, is_single: bool) -> Local:
        numbers = trial.parameters + 0j, trial.fixed, trial.sizes
        changes = trial.rates * np.ones_like(numbers[0]), trial.growth * trial.sizes
        found = map(np.array, _probe(trial.terms, with_slopes, numbers, changes, positions))
        closeness, gradient, laplacian, rate, tangents, slopes = found
        if not trial.is_complex:
            gradient, laplacian, rate, tangents = map(
                np.real, (gradient, laplacian, rate, tangents)
            )
            slopes = np.imag(slopes)
        own = self.values(trial, positions, is_single), gradient, laplacian, rate, closeness
        return Local(*own, planes_of(tangents.T), planes_of(slopes.T))

    def factors(
        self, local: Local, residuals: np.ndarray, weights: np.ndarray, newton: Newton, spare: int
    ) -> Factors:
        tangents, roots = centred(from_planes(local.tangents), weights), np.sqrt(weights)
        later = newton.time * centred(from_planes(local.slopes) + residuals * tangents, weights)
        tests, columns = (roots * (tangents + share * later) for share in (newton.tested, 1))
        sums = ((np.abs(columns) ** power).sum(axis=1) for power in (2, 4))
        return Factors(
            planes_of(tests, -1), planes_of(np.pad(columns, ((0, spare), (0, 0))), 1), *sums
        )


@functools.partial(jax.jit, static_argnums=0)
def _values(terms: Terms, numbers: tuple, walkers: Array) -> Array:
    return jax.vmap(functools.partial(log_amplitude, Trial(terms, *numbers)))(walkers)


def _closeness(trial: Trial, pairing: Array) -> Scalar:
    inverse = inverse_and_logarithm(pairing)[0].T
    return ((jnp.abs(pairing) ** 2 + trial.floor) * jnp.abs(inverse) ** 2).sum() / len(pairing)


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
        closeness = _closeness(trial := Trial(terms, *numbers), parts(trial, positions)[1])
        if not with_slopes:
            return closeness, *residual(parameters, positions)[1]
        slopes, found = jax.grad(residual, has_aux=True, holomorphic=True)(parameters, positions)
        tangents = jax.grad(logarithm, holomorphic=True)(parameters, sizes, positions)
        return closeness, *found, tangents, slopes

    found = jax.lax.map(at, walkers, batch_size=AT_ONCE)  # which cannot stack empty arrays
    return found if with_slopes else (*found, *jnp.zeros((2, len(walkers), 0), complex))


@functools.partial(jax.jit, static_argnums=0)
def _walk(terms: Terms, numbers: tuple, walkers: Array, moves: Moves) -> tuple[Array, Array]:
    @jax.vmap
    def log_density(positions: Positions) -> Scalar:
        jastrow, pairing = parts(Trial(terms, *numbers), positions)
        guided = jnp.log1p(moves.guide * _closeness(Trial(terms, *numbers), pairing))
        return 2 * (jastrow + inverse_and_logarithm(pairing)[1]).real + guided

    def step(carry: tuple[Array, Array], move: tuple) -> tuple[tuple[Array, Array], Array]:
        (now, old), ((kind, atom), draws) = carry, move
        propose = jax.vmap(functools.partial(_proposal, terms.atoms[0]), (0, None, None, 1, None))
        trial, hastings = propose(now, kind, atom, draws, moves.reach)
        new = log_density(trial)
        is_kept = draws[3] < hastings * jnp.exp(new - old)
        carry = jnp.where(is_kept[:, None, None], trial, now), jnp.where(is_kept, new, old)
        return carry, is_kept.sum()

    (moved, _), accepted = jax.lax.scan(step, (walkers, log_density(walkers)), moves[:2])
    return moved, accepted


def _proposal(
    up: int, now: Positions, kind: Scalar, atom: Scalar, draws: Array, reach: float
) -> tuple[Positions, Scalar]:
    """The trial, and the chance of the way back over that of the way there."""
    shift, is_partner = draws[:2], (jnp.arange(len(now)) < up) != (atom < up)

    def squares(positions: Positions) -> Array:
        return jnp.where(is_partner, ((positions - positions[atom]) ** 2).sum(axis=1), jnp.inf)

    alone, nearest = now.at[atom].add(shift), squares(now).argmin()
    together = alone.at[nearest].add(shift)
    picked = is_partner.argmax() + (draws[2] * is_partner.sum()).astype(int)
    beside = now.at[atom].set(now[picked] + shift)
    back, there = (((reach**2 + squares(each)) ** -1.5).sum() for each in (now, beside))
    proposals = {
        Kind.ALONE: (alone, 1.0),
        Kind.WITH_PARTNER: (together, 1.0 * (squares(together).argmin() == nearest)),
        Kind.BESIDE_PARTNER: (beside, back / there),
    }
    trials, chances = zip(*(proposals[each] for each in Kind), strict=True)
    return jnp.stack(trials)[kind], jnp.array(chances)[kind]

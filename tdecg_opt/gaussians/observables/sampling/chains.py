"""Single shots: samples of |Ψ|², from many Markov chains at once."""

import functools
import itertools
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from ....observables import integrals
from ....observables.chains import Round, collected
from ....runs import Shots, Space
from ....runs.execution.threads import available_cores
from ...basis import State
from ..space import in_space
from ..wavefunction import Exponents, exponents_of, in_laboratory, scaled_value
from ..widths import widths
from .moves import MOVES, Lengths, Points, Proposal, propose

DRAWS_IN_A_ROUND, STEPS_FOR_A_DRAW = 25, 20
PARTS = 2  # of the chains, which run side by side, since XLA keeps such a loop on one core

Proposer = Callable[[Array, Points, Lengths], Proposal]


@integrals.sample.register
def _sample(state: State, space: Space, sampling: integrals.Sampling) -> Shots:
    key, lengths = jax.random.key(sampling.seed), _lengths(state, space, sampling.pairing_length)

    def rounds() -> Iterator[Round]:
        exponents, points = _start(in_space(state, space), key, sampling.chains)
        parts, propose = jnp.array_split(points, PARTS), _proposer(state.atoms[0])
        run = functools.partial(run_chains, exponents, lengths, propose=propose)
        with ThreadPoolExecutor(available_cores()) as pool:
            for index in itertools.count():
                keys = jax.random.split(jax.random.fold_in(key, index), PARTS)
                each = pool.map(lambda *own: jax.block_until_ready(run(*own)), parts, keys)
                parts, draws, counts = zip(*each, strict=True)
                steps = DRAWS_IN_A_ROUND * STEPS_FOR_A_DRAW
                yield Round(np.concatenate(draws), np.sum(counts, axis=0), steps)

    return collected(rounds(), state, space, MOVES, sampling)


@functools.partial(jax.jit, static_argnums=4)
def run_chains(
    exponents: Exponents, lengths: Lengths, points: Array, key: Array, propose: Proposer
) -> tuple[Array, Array, Array]:
    """One round: the last points, the draws, and how often each move was accepted and tried."""

    @jax.vmap
    def log_density(points: Points) -> Array:
        value, largest = scaled_value(exponents, points, is_single=True)
        return 2 * (jnp.log(jnp.abs(value)) + largest)

    def step(carry: tuple[Array, Array], key: Array) -> tuple[tuple[Array, Array], Array]:
        (points, old), keys = carry, jax.random.split(key, len(carry[0]) + 1)
        trial, log_hastings, move = jax.vmap(propose, (0, 0, None))(keys[1:], points, lengths)
        new = log_density(trial)
        is_kept = jnp.log(jax.random.uniform(keys[0], new.shape)) < new - old + log_hastings
        tried = move == np.arange(len(MOVES))[:, None]
        carry = jnp.where(is_kept[:, None, None], trial, points), jnp.where(is_kept, new, old)
        return carry, jnp.stack([(tried & is_kept).sum(axis=1), tried.sum(axis=1)])

    def draw(carry: tuple[Array, Array], keys: Array) -> tuple[tuple[Array, Array], tuple]:
        carry, counts = jax.lax.scan(step, carry, keys)
        return carry, (carry[0], counts.sum(axis=0))

    keys = jax.random.split(key, (DRAWS_IN_A_ROUND, STEPS_FOR_A_DRAW))
    (points, _), (draws, counts) = jax.lax.scan(draw, (points, log_density(points)), keys)
    return points, draws.swapaxes(0, 1), counts.sum(axis=0)


@functools.cache
def _proposer(up: int) -> Proposer:
    """The same object each time, so that the chains are compiled once."""
    return functools.partial(propose, up=up)


def _lengths(state: State, space: Space, pairing: float | None) -> Lengths:
    size, momentum = widths(state, "position"), widths(state, "momentum")
    cloud, conjugate = (size, momentum) if space == "position" else (momentum, size)
    usual = 2 / momentum.mean() if space == "position" else 2 * momentum.mean()
    pairing_length = usual if pairing is None else jnp.asarray(pairing)
    return Lengths(0.2 / conjugate.max(), cloud, pairing_length)


@functools.partial(jax.jit, static_argnums=2)
def _start(state: State, key: Array, chains: int) -> tuple[Exponents, Array]:
    """Each chain starts in any of the Gaussians: wider apart than |Ψ|², as R-hat needs."""
    laboratory = in_laboratory(state)
    first, second = jax.random.split(jax.random.fold_in(key, 2**31 - 1))
    shapes = jax.random.choice(first, laboratory.shapes[:, 0].real, (chains,))
    noise = jax.random.normal(second, (*shapes.shape[:-1], 1))
    points = jnp.linalg.solve(jnp.linalg.cholesky(2 * shapes).mT, noise)
    return exponents_of(state), points[..., : state.system.total, 0].mT

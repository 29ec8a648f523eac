"""Proposals for Metropolis–Hastings, which move bound pairs as wholes."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Scalar

Points = Float[Array, "atoms directions"]

# The first five are the paper's. The last binds or frees a pair in one step; without it, a chain
# in an expanded cloud needs thousands of steps for that.
MOVES = (
    "single",
    "pair_relative",
    "pair_centre",
    "two_dimer_recoil",
    "three_dimer_recoil",
    "redraw",
)
SHARES = np.array([2.0, 2.0, 2.0, 1.0, 1.0, 8.0])  # the number of dimers is the slowest to mix
CHOSEN_PAIRS = np.array([0, 1, 1, 2, 3, 0])  # by how near their atoms are


class Lengths(NamedTuple):
    shortest: Scalar  # of any structure in the state
    cloud: Float[Array, " directions"]
    pairing: Scalar  # a in the weight exp(−2r/a) with which an atom chooses its partner


class Proposal(NamedTuple):
    points: Points
    log_hastings: Scalar  # ln q(back)/q(forth)
    move: Array


def propose(key: Array, points: Points, lengths: Lengths, up: int | None = None) -> Proposal:
    """One random move. Its size is random too, over all scales, so there is nothing to tune.

    The first `up` atoms have spin up; by default half of them.
    """
    n, keys = up or len(points) // 2, jax.random.split(key, 4)
    others, directions = len(points) - n, points.shape[1]
    uniform, normal = jax.random.uniform(keys[0], (5,)), jax.random.normal(keys[1], (3, directions))
    shares = np.cumsum(SHARES * (min(n, others) >= CHOSEN_PAIRS))
    move = (uniform[0] * shares[-1] >= shares[:-1]).sum()
    noise = jax.random.gumbel(keys[2], (n + 1, max(n, others)))
    ups = jnp.argsort(noise[n, :n])[: min(3, others)]
    downs = _partners(_affinities(points, n, ups, lengths), noise[:, :others])

    def shifted(up_shifts: Array, down_shifts: Array) -> Points:
        count = min(len(up_shifts), len(ups))
        moved = points.at[ups[:count]].add(up_shifts[:count])
        return moved.at[n + downs[:count]].add(down_shifts[:count])

    step = normal[:1] * lengths.shortest * (lengths.cloud / lengths.shortest) ** uniform[1]
    leaps = normal * lengths.cloud * 0.25 * 6 ** uniform[1]
    recoil, triple = leaps[0] * np.array([[1], [-1]]), leaps - leaps.mean(axis=0)
    redrawn, redraw_factor = _redrawn(keys[3], points, n, ups[0], uniform[2], lengths)
    options = [
        points.at[(uniform[4] * len(points)).astype(int)].add(step[0]),
        shifted(step / 2, -step / 2),
        *(shifted(shifts, shifts) for shifts in (leaps[:1], recoil, triple)),
        redrawn,
    ]
    new = jnp.stack(options)[move]

    back, forth = (_log_chances(_affinities(at, n, ups, lengths), downs) for at in (new, points))
    is_chosen = np.arange(len(ups)) < jnp.asarray(CHOSEN_PAIRS)[move]
    factor = jnp.where(is_chosen, back - forth, 0).sum()
    return Proposal(new, jnp.where(move == MOVES.index("redraw"), redraw_factor, factor), move)


def _affinities(points: Points, n: int, ups: Array, lengths: Lengths) -> Array:
    """ln η between these atoms of spin up and all of spin down."""
    distances = jnp.linalg.norm(points[ups, None] - points[n:], axis=-1)
    return -2 * distances / lengths.pairing


def _partners(affinities: Array, gumbel_noise: Array) -> Array:
    """Each atom in turn takes one of those that are left, with a chance in proportion to η."""
    downs, taken = [], jnp.zeros(affinities.shape[1])
    for row, noise in zip(affinities, gumbel_noise, strict=False):
        downs.append((row + noise + taken).argmax())
        taken = taken.at[downs[-1]].set(-jnp.inf)
    return jnp.stack(downs)


def _log_chances(affinities: Array, downs: Array) -> Array:
    """The logarithm of the chance of each choice that `_partners` made."""
    is_chosen = downs[:, None] == np.arange(affinities.shape[1])
    is_left = jnp.cumsum(is_chosen, axis=0) - is_chosen == 0
    chances = jax.nn.log_softmax(jnp.where(is_left, affinities, -jnp.inf))
    return jnp.where(is_chosen, chances, 0).sum(axis=1)


def _redrawn(
    key: Array, points: Points, n: int, up: Array, uniform: Array, lengths: Lengths
) -> tuple[Points, Scalar]:
    """Any pair keeps its centre, and gets a separation whose logarithm is logistic."""
    keys, directions = jax.random.split(key), points.shape[1]
    down = jax.random.randint(keys[0], (), n, len(points))
    low, high = jnp.log(lengths.shortest), jnp.log(3 * lengths.cloud.max())
    middle, spread = (low + high) / 2, (high - low) / 4

    def log_density(distance: Array) -> Array:
        scaled = (jnp.log(distance) - middle) / spread
        return -jax.nn.softplus(scaled) - jax.nn.softplus(-scaled) - directions * jnp.log(distance)

    distance = jnp.exp(middle + spread * jnp.log(uniform / (1 - uniform)))
    axis = jax.random.normal(keys[1], (directions,))
    old = points[up] - points[down]
    change = (distance * axis / jnp.linalg.norm(axis) - old) / 2
    new = points.at[up].add(change).at[down].add(-change)
    return new, log_density(jnp.linalg.norm(old)) - log_density(distance)

"""The probability current of one atom."""

import jax
import jax.numpy as jnp
from jaxtyping import Array

from ...observables import integrals
from ...observables.checks import atoms_with
from ..basis import State
from .grids import normals_on_grid
from .terms import PairMoments, single_atoms, total


@integrals.current.register(State)
@jax.jit
def _current(state: State, axes: list[Array]) -> tuple[Array, Array]:
    x, y = axes

    def part(terms: PairMoments) -> Array:
        weights, xx, xp, _ = terms.along(single_atoms(atoms_with(None, state), state))
        slopes = (xp / xx)[..., 0, 0].T  # each term's own velocity is linear
        return normals_on_grid(jnp.vstack([weights, weights * slopes]), xx[..., 0, 0], x, y)

    density, along_x, along_y = total(state, part, at_once=72)
    return density, jnp.stack([along_x * x[:, None], along_y * y], axis=-1)


@integrals.flow_slopes.register(State)
@jax.jit
def _slopes(state: State) -> Array:
    def part(terms: PairMoments) -> list[Array]:
        return [terms.weights @ jnp.trace(c, axis1=2, axis2=3) for c in (terms.xp, terms.xx)]

    rate, square = total(state, part)
    return rate.real / square.real

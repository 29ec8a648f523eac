"""The stretches of a protocol as operators, so that one compiled step serves every protocol."""

import jax
import jax.numpy as jnp
from jaxtyping import ScalarLike

from ....model import Model, Potential
from ....runs.drive import DEGREE, Stretch, stretches_of
from ...integrals import Operator


class Piece(Stretch):
    """A stretch that gives its `Operator` at any time, also under `jax.jit`."""

    def __call__(self, time: ScalarLike) -> Operator:
        return _operator(self, time)


def drive_of(model: Model, potential: Potential, end: float) -> list[Piece]:
    """The model's protocol from 0 to `end`. `potential` is that of its ground state."""
    return [Piece(*each) for each in stretches_of(model, potential, end)]


@jax.jit
def _operator(piece: Piece, time: ScalarLike) -> Operator:
    x = piece._scaled(time)
    terms = [jnp.ones_like(x), x]
    while len(terms) <= DEGREE:
        terms.append(2 * x * terms[-1] - terms[-2])
    return Operator.of(piece.series.like(jnp.stack(terms) @ piece.series.numbers))

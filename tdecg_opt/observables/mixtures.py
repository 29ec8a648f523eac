"""The integrals of a mixture, from those of its parts."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from ..runs import Shots, Space
from ..runs.mixed_state import Mixture
from . import integrals

# The integrals that are linear in the density matrix.
LINEAR = (
    integrals.density,
    integrals.pair_density,
    integrals.combined_density,
    integrals.opposite_densities,
    integrals.close_pairs,
    integrals.energy,
    integrals.dimer_population,
)


def _mean(integral: Callable[..., Any], state: Mixture, *arguments: object) -> Any:
    def mixed(*values: Any) -> Any:
        return sum(value * share for value, share in zip(values, state.shares, strict=True))

    return jax.tree.map(mixed, *(integral(part, *arguments) for part in state.parts))


for linear in LINEAR:
    linear.register(Mixture, functools.partial(_mean, linear))


@integrals.widths.register
def _widths(state: Mixture, space: Space) -> Array:
    return jnp.sqrt(_mean(lambda part: integrals.widths(part, space) ** 2, state))


@integrals.sample.register
def _sample(state: Mixture, space: Space, sampling: integrals.Sampling) -> Shots:
    """Each draw is that of one part. The points themselves seed the choice."""
    each = [integrals.sample(part, space, sampling) for part in state.parts]
    draws = min(shots.points.shape[1] for shots in each)
    points = np.stack([shots.points[:, -draws:] for shots in each])
    random = np.random.default_rng(points[0, 0, 0].ravel().view(np.uint64))
    chosen = random.choice(len(each), points.shape[1:3], p=np.asarray(state.shares))
    points = np.take_along_axis(points, chosen[None, ..., None, None], axis=0)[0]
    return dataclasses.replace(each[0], points=points)

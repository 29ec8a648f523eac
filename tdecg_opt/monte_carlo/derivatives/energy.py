"""The slope of the ground energy is the mean of the Hamiltonian's, by Hellmann and Feynman.

So its gradient needs no further work of the walkers.
"""

from collections.abc import Sequence

import equinox as eqx
import jax
import numpy as np
from jaxtyping import PyTree

from ...runs import GroundState, Run, ground_of
from ...runs.derivatives.rule import contracted, difference
from .nudges import nudges_of


def energy_gradients(
    result: Run | GroundState, indices: Sequence[int], cotangents: list[PyTree]
) -> list[tuple[np.ndarray, np.ndarray]]:
    """The slopes and their noise. They are NaN if more counts than that energy and the model."""
    ground, columns, noises = ground_of(result), [], []
    unknown = jax.tree.map(lambda x: x * np.nan if eqx.is_inexact_array(x) else x, result)
    low = eqx.tree_at(_known_parts, unknown, _known_parts(result))
    for nudge in nudges_of(ground, indices, 1e-3):
        change, report = nudge.change_from(ground), ground.convergence
        known = nudge.model, nudge.potential, ground.relative_energy + report.forces @ change
        columns.append(
            difference(result, low, eqx.tree_at(_known_parts, unknown, known), nudge.step)
        )
        noises.append(np.sqrt(abs(change @ report.covariance @ change)) / nudge.step)
    return [
        (
            np.array([contracted(cotangent, column) for column in columns]),
            np.abs(ground_of(cotangent).relative_energy) * np.array(noises),
        )
        for cotangent in cotangents
    ]


def _known_parts(result: Run | GroundState) -> tuple:
    ground = ground_of(result)
    return ground.model, ground.potential, ground.relative_energy

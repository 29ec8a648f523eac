"""The final speed of two atoms, which their energy gives exactly. See `long_time_ratio`."""

import jax.numpy as jnp
from jaxtyping import Scalar

from ..._support.compiling import quick_jit
from ...model import Potential, System
from ..basis import State
from ..observables import bound_energy, energy


def has_sum_rule(system: System) -> bool:
    return system.total == 2 and system.directions > 1 and not system.odd


@quick_jit()
def final_speed(state: State, potential: Potential) -> Scalar:
    """Σ a over the directions, for two atoms in free flight: all energy that is not bound."""
    centre = (jnp.abs(state.centre) ** 2 / (4 * state.centre.real)).sum()
    return energy(state, potential) - bound_energy(state, potential) + centre

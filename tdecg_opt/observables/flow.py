"""The probability current, and the velocity field."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from ..runs import Axis, Wavefunction
from ..runs.shots import checked_axes
from . import integrals
from .checks import check_plane, check_state

FAINTEST = 1e-10  # of the largest density: below it, current/density is rounding noise


class Flow(NamedTuple):
    """The density n and the current j of one atom on a grid, with ∂n/∂t + ∇·j = 0."""

    x: Float[Array, " x"]
    y: Float[Array, " y"]
    density: Float[Array, "x y"]
    current: Float[Array, "x y 2"]

    @property
    def velocity(self) -> Float[Array, "x y 2"]:
        """j/n; NaN where there is next to no density."""
        is_there = (self.density > FAINTEST * self.density.max())[..., None]
        return jnp.where(
            is_there, self.current / jnp.where(is_there, self.density[..., None], 1), jnp.nan
        )

    def slopes(self, threshold: float = 0.1) -> Float[Array, "2"]:
        """b_x and b_y, fitted to v = b x on the cuts nearest the axes, each point counting alike.

        Only points with a density above `threshold` times the largest take part.
        """
        is_dense = self.density > threshold * self.density.max()
        velocity = jnp.where(is_dense[..., None], self.velocity, 0)
        row, column = jnp.abs(self.x).argmin(), jnp.abs(self.y).argmin()
        along_x = velocity[:, column, 0] @ self.x / (is_dense[:, column] @ self.x**2)
        return jnp.stack([along_x, velocity[row, :, 1] @ self.y / (is_dense[row] @ self.y**2)])


def flow(state: Wavefunction, x: Axis, y: Axis) -> Flow:
    """j = Im ∇ρ(r, r′) at r′ = r, from the one-body density matrix, averaged over the atoms."""
    check_state(state)
    check_plane("flow", state)
    axes = checked_axes(x=x, y=y)
    return Flow(axes[0], axes[1], *integrals.current(state, axes))


def flow_slopes(state: Wavefunction) -> Float[Array, "2"]:
    """b_x and b_y, fitted to v = b x over the whole density. They are d ln δr/dt exactly.

    >>> import tdecg_opt as td
    >>> free = td.Model((1, 1), td.Trap(1, 2), td.DoubleGaussian(0, 0))
    >>> print(*flow_slopes(td.simulate(free, [1], basis=1).states[0]))
    0.500 0.800
    """
    check_state(state)
    return integrals.flow_slopes(state)

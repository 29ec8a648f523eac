"""The probability current, and the velocity field."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from ...runs import Axis
from ...runs.observables import atoms_with, observable
from ...runs.shots import checked_axes
from ..basis import State
from .grids import normals_on_grid
from .space import check_plane, check_state
from .terms import Terms, single_atoms, total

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


@observable
def flow(state: State, x: Axis, y: Axis) -> Flow:
    """j = Im ∇ρ(r, r′) at r′ = r, from the one-body density matrix, averaged over the atoms."""
    check_plane("flow", state)
    return _flow(state, *checked_axes(x=x, y=y))


@observable
def flow_slopes(state: State) -> Float[Array, "2"]:
    """b_x and b_y, fitted to v = b x over the whole density. They are d ln δr/dt exactly.

    >>> import tdecg_opt as td
    >>> free = td.Model((1, 1), td.Trap(1, 2), td.DoubleGaussian(0, 0))
    >>> print(*flow_slopes(td.simulate(free, [1], basis=1).states[0]))
    0.500 0.800
    """
    check_state(state)
    return _slopes(state)


@jax.jit
def _flow(state: State, x: Array, y: Array) -> Flow:
    def part(terms: Terms) -> Array:
        weights, xx, xp, _ = terms.along(single_atoms(atoms_with(None, state), state))
        slopes = (xp / xx)[..., 0, 0].T  # each term's own velocity is linear
        return normals_on_grid(jnp.vstack([weights, weights * slopes]), xx[..., 0, 0], x, y)

    density, along_x, along_y = total(state, part, at_once=72)
    return Flow(x, y, density, jnp.stack([along_x * x[:, None], along_y * y], axis=-1))


@jax.jit
def _slopes(state: State) -> Array:
    def part(terms: Terms) -> list[Array]:
        return [terms.weights @ jnp.trace(c, axis1=2, axis2=3) for c in (terms.xp, terms.xx)]

    rate, square = total(state, part)
    return rate.real / square.real

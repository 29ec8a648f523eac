"""A reduced density matrix in oscillator functions, with its eigenvalues and natural orbitals.

The functions have a complex scale c: φ_n(q) ∝ H_n(√(Re c) q) exp(−c q²/2). Its imaginary part
follows the flow of an expanding cloud, for which real functions would need hundreds of levels.
"""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import jax.scipy.linalg
import numpy as np
from jaxtyping import Array, ArrayLike, Complex, Float, Scalar

from .._support.checks import whole_number
from .._support.summary import Section, Summarised
from .checks import checked_points

Levels = tuple[tuple[int, ...], ...]  # the quanta in each coordinate, for each function
CENTRE_AND_SEPARATION = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
PARITIES = ((0, 0), (0, 1), (1, 0), (1, 1))  # in x and y; the matrix conserves both


class Family(eqx.Module):
    """Products of a function of x and one of y, with these levels, for each shell of scales."""

    levels: Levels = eqx.field(static=True)
    scales: Complex[Array, "coordinates shells 2"]


class ParityBlock(NamedTuple):
    """The part of a matrix with one parity. The `vectors` are in the oscillator functions."""

    matrix: Complex[Array, "size size"]
    values: Float[Array, " size"]
    vectors: Complex[Array, "size size"]


class DensityMatrix(Summarised):
    """A reduced density matrix, whose exact trace is 1, within a basis of oscillator functions.

    Each eigenvalue is a lower bound on the true one. They are not rescaled by the captured trace.

    Attributes:
        noise: of a mean over draws: the largest change that it makes of any eigenvalue.
    """

    families: tuple[Family, ...]
    sectors: tuple[ParityBlock, ...]
    noise: float = eqx.field(static=True, default=0.0)

    @property
    def eigenvalues(self) -> Float[Array, " size"]:
        """The occupations of the natural orbitals, the largest first."""
        return -jnp.sort(-jnp.concatenate([sector.values for sector in self.sectors]))

    @property
    def captured_trace(self) -> Scalar:
        return self.eigenvalues.sum()

    @property
    def error(self) -> Scalar:
        """The trace that the basis misses, and any `noise`. No true eigenvalue lies further off."""
        return jnp.maximum(1 - self.captured_trace, 0) + self.noise

    @property
    def matrix(self) -> Complex[Array, "size size"]:
        """The matrix in an orthonormal basis."""
        return jax.scipy.linalg.block_diag(*(sector.matrix for sector in self.sectors))

    def orbitals(self, points: ArrayLike, count: int | None = None) -> Complex[Array, "count ..."]:
        """The natural orbitals at points of shape (..., 2), or for a pair (..., 2, 2)."""
        is_pair = len(self.families[0].scales) == 2
        points = checked_points("points", points, (2, 2) if is_pair else (2,))
        count = None if count is None else whole_number("count", count, 1)
        return _orbitals(
            self, CENTRE_AND_SEPARATION @ points if is_pair else points[..., None, :], count
        )

    def __call__(self, first: ArrayLike, second: ArrayLike) -> Array:
        """ρ(first, second) = Σ λ φ(first) φ*(second), for points as in `orbitals`."""
        left, right = (jnp.moveaxis(self.orbitals(points), 0, -1) for points in (first, second))
        return (left * right.conj()) @ self.eigenvalues

    def as_dict(self) -> dict[str, Any]:
        values = self.eigenvalues
        bounds = {"captured_trace": self.captured_trace, "error": self.error}
        return {"eigenvalues": values[:10], **bounds, "size": len(values)}

    def sections(self) -> list[Section]:
        return ["Density matrix", self.as_dict()]


def members_of(family: Family, parity: tuple[int, int]) -> np.ndarray:
    """The shell, the level in x and the level in y of each function with this parity."""
    own = np.sum(family.levels, axis=1) % 2
    choices = np.arange(family.scales.shape[1]), *(np.flatnonzero(own == p) for p in parity)
    return np.array(np.meshgrid(*choices, indexing="ij")).reshape(3, -1)


@eqx.filter_jit
def _orbitals(found: DensityMatrix, points: Array, count: int | None) -> Array:
    flat = points.reshape(-1, *points.shape[-2:]).transpose(1, 2, 0)

    def factors(family: Family) -> Array:
        """The functions at the points, of shape (levels, shells, 2, points)."""
        each = zip(family.scales[..., None], np.array(family.levels).T, flat, strict=True)
        values = [
            oscillator_functions(c, n.max() + 1, jnp.tile(q, (len(c), 1, 1)))[n] for c, n, q in each
        ]
        return jnp.prod(jnp.stack(values), axis=0)

    def orbitals(sector: ParityBlock, parity: tuple[int, int]) -> Array:
        members = (members_of(family, parity) for family in found.families)
        basis = [f[x, s, 0] * f[y, s, 1] for f, (s, x, y) in zip(tables, members, strict=True)]
        return sector.vectors[:, ::-1][:, :count].T @ jnp.concatenate(basis)

    tables = [factors(family) for family in found.families]
    order = jnp.argsort(-jnp.concatenate([sector.values[::-1][:count] for sector in found.sectors]))
    every = jnp.concatenate(list(map(orbitals, found.sectors, PARITIES)))
    return every[order[:count]].reshape(-1, *points.shape[:-2])


def oscillator_functions(scale: Any, count: int, q: Any) -> Any:
    """φ_n(q) for the lowest levels."""
    xp = q.__array_namespace__()
    values = [0 * q, (scale.real / np.pi) ** 0.25 * xp.exp(-scale * q**2 / 2)]
    for n in range(1, count):
        values.append(
            ((2 * scale.real) ** 0.5 * q * values[-1] - (n - 1) ** 0.5 * values[-2]) / n**0.5
        )
    return xp.stack(values[1:])

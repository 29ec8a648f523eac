"""Reduced density matrices, and their eigenvalues."""

import warnings
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import jax.scipy.linalg
import numpy as np
from jaxtyping import Array, ArrayLike, Complex, Float, Scalar

from ...._support.checks import positive_number, whole_number
from ...._support.summary import Summarised, summary
from ...._support.tracing import is_traced
from ....errors import AccuracyWarning, InputError
from ....runs import Space
from ....runs.observables import Spin, atoms_with, checked_points, observable
from ...basis import State
from ..oscillators import elements, entries, functions, generator, phase_space
from ..space import check_plane, check_state, in_space
from ..terms import CENTRE_AND_SEPARATION, Terms, single_atoms, total, unlike_pairs
from .oscillator_basis import Family, one_body_basis, two_body_basis

LEAST_NORM = 1e-7  # combinations of the basis with less are dropped
PARITIES = ((0, 0), (0, 1), (1, 0), (1, 1))  # in x and y; the matrix conserves both


class Sector(NamedTuple):
    """The part with one parity. The `vectors` are in the oscillator functions."""

    matrix: Complex[Array, "size size"]
    values: Float[Array, " size"]
    vectors: Complex[Array, "size size"]


class DensityMatrix(Summarised):
    """A reduced density matrix, whose exact trace is 1, within a basis of oscillator functions.

    Each eigenvalue is a lower bound on the true one. They are not rescaled by the captured trace.
    """

    families: tuple[Family, ...]
    sectors: tuple[Sector, ...]

    @property
    def eigenvalues(self) -> Float[Array, " size"]:
        """The occupations of the natural orbitals, the largest first."""
        return -jnp.sort(-jnp.concatenate([sector.values for sector in self.sectors]))

    @property
    def captured_trace(self) -> Scalar:
        return self.eigenvalues.sum()

    @property
    def error(self) -> Scalar:
        """The trace that the basis misses. No true eigenvalue lies further above its own here."""
        return 1 - self.captured_trace

    @property
    def matrix(self) -> Complex[Array, "size size"]:
        """In an orthonormal basis."""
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

    def __str__(self) -> str:
        return summary("Density matrix", self.as_dict())


@observable
def one_body_matrix(
    state: State,
    space: Space = "position",
    spin: Spin = None,
    *,
    trace: float = 0.99,
    size: int | None = None,
) -> DensityMatrix:
    """The density matrix of one atom. Pauli's principle keeps its eigenvalues below 1/n.

    Args:
        space: in which its orbitals are given. The eigenvalues do not depend on it.
        spin: "up" or "down"; by default the mean of both.
        trace: what the basis should capture. An `AccuracyWarning` says if it does not.
        size: the most functions in each direction; by default what takes a minute or so, up to 64.
            The time grows as its fourth power. Under a transformation of JAX, all are used.

    >>> import tdecg_opt as td
    >>> state = td.ground_state(td.Model((1, 1), None, td.DoubleGaussian(0, 0)), basis=1).state
    >>> print(one_body_matrix(state).eigenvalues[0])
    1.0000
    """
    loss, size = _checked(state, space, trace, size)
    state, frames = in_space(state, space), single_atoms(atoms_with(spin, state), state)
    return _with_warning(_solve(state, frames, one_body_basis(state, spin, loss, size)), trace)


@observable
def two_body_matrix(
    state: State, space: Space = "position", *, trace: float = 0.99, size: int | None = None
) -> DensityMatrix:
    """The density matrix of an atom of spin up and one of spin down; see `one_body_matrix`.

    In an expanded cloud of more than two atoms, most of the trace lies in a sea of tiny eigenvalues
    that no affordable basis holds. The leading ones are dimers, and converge long before it.
    """
    loss, size = _checked(state, space, trace, size)
    families = two_body_basis(state, loss, size)
    found = _solve(state, unlike_pairs(state, CENTRE_AND_SEPARATION), families)
    return _with_warning(found if space == "position" else _transformed(found), trace)


def _checked(state: State, space: Space, trace: float, size: int | None) -> tuple[float, Any]:
    check_state(state, space)
    check_plane("a density matrix", state)
    if not positive_number("trace", trace) < 1:
        raise InputError(f"trace must be below 1, not {trace}")
    return 1 - trace, None if size is None else whole_number("size", size, 1)


def _with_warning(found: DensityMatrix, trace: float) -> DensityMatrix:
    if not is_traced(found) and not found.captured_trace >= trace:
        message = (
            f"the oscillator basis holds {float(found.captured_trace):.1%} of the trace, not "
            f"{trace:.1%}. The eigenvalues are lower bounds, within its `error`"
        )
        warnings.warn(message, AccuracyWarning, stacklevel=3)
    return found


@jax.jit
def _solve(state: State, frames: Array, families: tuple[Family, ...]) -> DensityMatrix:
    def part(terms: Terms) -> list[list[Array]]:
        terms = terms.along(frames)  # pyright: ignore[reportArgumentType]
        return _products(families, terms.weights, phase_space(terms)[:, :, None, None])

    products = total(state, part, at_once=max(36, 1500 // len(frames)))
    overlaps = _products(families, jnp.ones(1), None)

    def sector(parity: tuple[int, int]) -> Sector:
        matrix = _gathered(families, products, parity)
        matrix, frame = (matrix + matrix.conj().T) / 2, jnp.eye(len(matrix))
        if len(families) > 1:
            norms, axes = jnp.linalg.eigh(_gathered(families, overlaps, parity))
            frame = axes * (norms > LEAST_NORM) / jnp.sqrt(jnp.maximum(norms, LEAST_NORM))
            matrix = frame.conj().T @ matrix @ frame
        values, vectors = jnp.linalg.eigh(matrix)
        return Sector(matrix, values, frame @ vectors if len(families) > 1 else vectors)

    return DensityMatrix(families, tuple(map(sector, PARITIES)))


def _products(families: tuple[Family, ...], weights: Array, covariance: Any) -> list[list[Array]]:
    """For each two families, Σ weight · (elements in x) ⊗ (elements in y), for each two shells."""

    def block(bra: Family, ket: Family) -> Array:
        found = generator(
            covariance, bra.scales[:, :, None, :, None], ket.scales[:, None, ..., None]
        )
        along_x, along_y = elements(*found, bra.levels, ket.levels).transpose(3, 1, 2, 0, 4)
        along_x *= weights
        # Three real products make a complex one.
        real, imaginary = along_x.real @ along_y.real.mT, along_x.imag @ along_y.imag.mT
        both = (along_x.real + along_x.imag) @ (along_y.real + along_y.imag).mT
        return jax.lax.complex(real - imaginary, both - real - imaginary)

    return [[block(bra, ket) for ket in families] for bra in families]


def _members(family: Family, parity: tuple[int, int]) -> np.ndarray:
    """The shell, the level in x and the level in y of each function with this parity."""
    own = np.sum(family.levels, axis=1) % 2
    choices = np.arange(family.scales.shape[1]), *(np.flatnonzero(own == p) for p in parity)
    return np.array(np.meshgrid(*choices, indexing="ij")).reshape(3, -1)


def _gathered(families: tuple[Family, ...], products: list, parity: tuple[int, int]) -> Array:
    def block(bra: Family, ket: Family, product: Array) -> Array:
        rows, columns = _members(bra, parity)[..., None], _members(ket, parity)
        place = jnp.asarray(entries(bra.levels, ket.levels))
        return product[rows[0], columns[0], place[rows[1], columns[1]], place[rows[2], columns[2]]]

    return jnp.block(
        [
            [block(a, b, products[i][j]) for j, b in enumerate(families)]
            for i, a in enumerate(families)
        ]
    )


def _transformed(found: DensityMatrix) -> DensityMatrix:
    """In momentum space φ_n turns into the function with the inverse scale, times a phase."""

    def phases(family: Family, parity: tuple[int, int]) -> Array:
        shell, *levels = _members(family, parity)
        quanta = np.array(family.levels)[np.array(levels)].T
        angles = jnp.angle(family.scales[:, shell])
        return jnp.exp(-1j * (quanta * np.pi / 2 + (quanta + 0.5) * angles).sum(axis=(0, 2)))

    sectors = (
        sector._replace(
            vectors=jnp.concatenate([phases(f, parity) for f in found.families])[:, None]
            * sector.vectors
        )
        for sector, parity in zip(found.sectors, PARITIES, strict=True)
    )
    return DensityMatrix(
        tuple(Family(f.levels, 1 / f.scales) for f in found.families), tuple(sectors)
    )


@eqx.filter_jit
def _orbitals(found: DensityMatrix, points: Array, count: int | None) -> Array:
    flat = points.reshape(-1, *points.shape[-2:]).transpose(1, 2, 0)

    def factors(family: Family) -> Array:
        """Of shape (levels, shells, 2, points)."""
        each = zip(family.scales[..., None], np.array(family.levels).T, flat, strict=True)
        values = [functions(c, n.max() + 1, jnp.tile(q, (len(c), 1, 1)))[n] for c, n, q in each]
        return jnp.prod(jnp.stack(values), axis=0)

    def orbitals(sector: Sector, parity: tuple[int, int]) -> Array:
        members = (_members(family, parity) for family in found.families)
        basis = [f[x, s, 0] * f[y, s, 1] for f, (s, x, y) in zip(tables, members, strict=True)]
        return sector.vectors[:, ::-1][:, :count].T @ jnp.concatenate(basis)

    tables = [factors(family) for family in found.families]
    order = jnp.argsort(-jnp.concatenate([sector.values[::-1][:count] for sector in found.sectors]))
    every = jnp.concatenate(list(map(orbitals, found.sectors, PARITIES)))
    return every[order[:count]].reshape(-1, *points.shape[:-2])

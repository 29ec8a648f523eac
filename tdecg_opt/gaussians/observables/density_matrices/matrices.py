"""Reduced density matrices, and their eigenvalues."""

import jax
import jax.numpy as jnp
import jax.scipy.linalg
import numpy as np
from jaxtyping import Array

from ....observables import integrals
from ....observables.checks import Spin, atoms_with
from ....observables.density_matrix import (
    CENTRE_AND_SEPARATION,
    PARITIES,
    DensityMatrix,
    Family,
    ParityBlock,
    members_of,
)
from ....runs import Space
from ...basis import State
from ..oscillators import elements, entries, generator, phase_space
from ..space import in_space
from ..terms import PairMoments, single_atoms, total, unlike_pairs
from .oscillator_basis import one_body_basis, two_body_basis

LEAST_NORM = 1e-7  # combinations of the basis with less are dropped


@integrals.one_body_matrix.register
def _one_body(
    state: State, spin: Spin, loss: float, size: int | None, view: integrals.View
) -> DensityMatrix:
    state, frames = in_space(state, view.space), single_atoms(atoms_with(spin, state), state)
    return _solve(state, frames, one_body_basis(state, spin, loss, size))


@integrals.two_body_matrix.register
def _two_body(state: State, space: Space, loss: float, size: int | None) -> DensityMatrix:
    families = two_body_basis(state, loss, size)
    found = _solve(state, unlike_pairs(state, CENTRE_AND_SEPARATION), families)
    return found if space == "position" else _transformed(found)


@jax.jit
def _solve(state: State, frames: Array, families: tuple[Family, ...]) -> DensityMatrix:
    def part(terms: PairMoments) -> list[list[Array]]:
        terms = terms.along(frames)  # pyright: ignore[reportArgumentType]
        return _products(families, terms.weights, phase_space(terms)[:, :, None, None])

    products = total(state, part, at_once=max(36, 1500 // len(frames)))
    overlaps = _products(families, jnp.ones(1), None)

    def sector(parity: tuple[int, int]) -> ParityBlock:
        matrix = _gathered(families, products, parity)
        matrix, frame = (matrix + matrix.conj().T) / 2, jnp.eye(len(matrix))
        if len(families) > 1:
            norms, axes = jnp.linalg.eigh(_gathered(families, overlaps, parity))
            frame = axes * (norms > LEAST_NORM) / jnp.sqrt(jnp.maximum(norms, LEAST_NORM))
            matrix = frame.conj().T @ matrix @ frame
        values, vectors = jnp.linalg.eigh(matrix)
        return ParityBlock(matrix, values, frame @ vectors if len(families) > 1 else vectors)

    return DensityMatrix(families, tuple(map(sector, PARITIES)))


def _products(
    families: tuple[Family, ...], weights: Array, covariance: Array | None
) -> list[list[Array]]:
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


def _gathered(families: tuple[Family, ...], products: list, parity: tuple[int, int]) -> Array:
    def block(bra: Family, ket: Family, product: Array) -> Array:
        rows, columns = members_of(bra, parity)[..., None], members_of(ket, parity)
        place = jnp.asarray(entries(bra.levels, ket.levels))
        return product[rows[0], columns[0], place[rows[1], columns[1]], place[rows[2], columns[2]]]

    return jnp.block(
        [
            [block(a, b, products[i][j]) for j, b in enumerate(families)]
            for i, a in enumerate(families)
        ]
    )


def _transformed(found: DensityMatrix) -> DensityMatrix:
    """The matrix in momentum space, where each φ_n gets the inverse scale and a phase."""

    def phases(family: Family, parity: tuple[int, int]) -> Array:
        shell, *levels = members_of(family, parity)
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

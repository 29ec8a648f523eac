"""The density matrix of one atom, from draws in which that atom is put elsewhere."""

import functools

import jax.numpy as jnp
import numpy as np

from ...observables import integrals
from ...observables.checks import Spin
from ...observables.clouds import normal
from ...observables.density_matrix import (
    PARITIES,
    DensityMatrix,
    Family,
    ParityBlock,
    members_of,
    oscillator_functions,
)
from ..ansatz.shells import ideal_quanta
from .integrals import atoms_of
from .means import Draws, host_of, means_of
from .state import PairedState

SIZE, MOST_SIZE = 14, 32
MOVED = 1e6  # atoms, by default
WIDER = 1.3  # than the cloud, the normal distribution of the new places
STRETCH = 1e-3


@integrals.one_body_matrix.register
def _one_body(
    state: PairedState, spin: Spin, loss: float, size: int | None, view: integrals.View
) -> DensityMatrix:
    """Its functions are those of the ideal gas with the cloud's widths and flow."""
    host, size, atoms = host_of(state), min(size or SIZE, MOST_SIZE), atoms_of(state, spin)
    widths, terms = np.asarray(host.widths[0]), host.trial.terms
    (flows,) = means_of(host, _flows, view._replace(draws=None), 20_000)
    quanta = ideal_quanta(terms.atoms, terms.shells)
    scales = (1.3 * quanta - 1j * flows.rows[0]) / (state.system.total * widths**2)
    family = Family(tuple((n,) for n in range(size)), jnp.asarray(scales)[None, None])
    members = [members_of(family, parity)[1:] for parity in PARITIES]
    estimator = functools.partial(_blocks, atoms, members, scales, WIDER * widths)
    blocks, noise = [], 0.0
    for own, found in zip(
        members, means_of(state, estimator, view, MOVED / len(atoms)), strict=True
    ):
        matrix, *others = (found.rows + found.rows.conj().mT) / 2
        shift = np.tensordot(np.resize([1, -1], len(others)), others - matrix, 1)
        noise = max(noise, np.abs(np.linalg.eigvalsh(shift)).max(initial=0))
        if view.space == "momentum":
            phases = np.prod((-1j * np.abs(scales) / scales)[:, None] ** own, axis=0)
            matrix = phases[:, None] * matrix * phases.conj()
        blocks.append(ParityBlock(*map(jnp.asarray, (matrix, *np.linalg.eigh(matrix)))))
    if view.space == "momentum":
        family = Family(family.levels, 1 / family.scales)
    return DensityMatrix((family,), tuple(blocks), float(noise))


def _flows(draws: Draws) -> list[np.ndarray]:
    """Σ x v in each direction, from the phase that a small stretch adds."""
    positions, draws = draws.in_laboratory(), draws._replace(is_single=False)
    stretched = positions * (1 + STRETCH * np.eye(2))[:, None, None]
    turns = np.exp(1j * np.imag(draws.logarithms(stretched) - draws.logarithms(positions)))
    return [np.clip(np.angle(turns), -1, 1) @ draws.weights / STRETCH]


def _blocks(
    atoms: np.ndarray,
    members: list[np.ndarray],
    scales: np.ndarray,
    spread: np.ndarray,
    draws: Draws,
) -> list[np.ndarray]:
    """A draw and its moved copy could each have been drawn, which bounds the weight of the two."""
    positions, count = draws.in_laboratory(), len(draws.weights)
    old, new = positions[:, atoms], spread * draws.random.standard_normal((count, len(atoms), 2))
    moved = np.repeat(positions[:, None], len(atoms), axis=1)
    moved[:, np.arange(len(atoms)), atoms] = new
    logs = draws.logarithms(moved) - draws.logarithms(positions)[:, None]
    ratios = np.exp(np.clip(np.real(logs), -40, 40) + 1j * np.imag(logs))
    there, here = (normal(each, spread).prod(axis=-1) for each in (new, old))
    weights = (
        2 * ratios / (there + np.abs(ratios) ** 2 * here) * draws.weights[:, None] / len(atoms)
    )
    size = 1 + max(own.max(initial=0) for own in members)
    left, right = (
        [
            oscillator_functions(c, size, q).astype(np.complex64)
            for c, q in zip(scales, each.reshape(-1, 2).T, strict=True)
        ]
        for each in (new, old)
    )
    left[0] *= weights.ravel().conj()
    return [(left[0][x] * left[1][y]).conj() @ (right[0][x] * right[1][y]).T for x, y in members]

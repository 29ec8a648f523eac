"""What is measured at each walker."""

from typing import Any

import numpy as np

from ...model import Hamiltonian
from .kernel import Local, Walkers


def local_values(
    hamiltonian: Hamiltonian, up: int, positions: Walkers, local: Local
) -> dict[str, Any]:
    """`forces` are the slopes of the Hamiltonian in its numbers. The first `up` atoms are alike."""
    # With the walkers as the last axis, each sum runs over whole rows.
    points, gradient = (np.ascontiguousarray(each.T) for each in (positions, local.gradient))
    distances = ((points[:, :up, None] - points[:, None, up:]) ** 2).sum(axis=0)
    distances = distances.reshape(-1, len(positions))
    wells = np.exp(np.maximum(-0.5 * hamiltonian.exponents[:, None, None] * distances, -100))
    squares, depths = (points**2).sum(axis=1).T, wells.sum(axis=1).T
    slopes = -0.5 * hamiltonian.strengths * (wells * distances).sum(axis=1).T
    kinetic = -0.5 * (local.laplacian + (gradient**2).sum(axis=(0, 1)))
    energy = kinetic + squares @ hamiltonian.trap / 2 + depths @ hamiltonian.strengths
    forces, more = Hamiltonian(squares / 2, depths, slopes), {}
    if hamiltonian.is_tweezer:
        forces, more["curvature"] = _in_the_well(hamiltonian, positions, forces)
        energy += forces.pulls @ hamiltonian.pulls + hamiltonian.offset
    return more | {
        "local_energy": energy,
        "energy": energy.real,
        "squares": squares,
        "flows": (points * np.imag(gradient)).sum(axis=1).T,
        "momenta": np.real(gradient * gradient.conj()).sum(axis=1).T,
        "forces": forces.numbers,
        "closeness": local.closeness,
        "weight": np.ones(len(positions)),
    }


def _in_the_well(
    hamiltonian: Hamiltonian, positions: Walkers, forces: Hamiltonian
) -> tuple[Hamiltonian, np.ndarray]:
    """The forces with the tweezer's own; and its mean curvature, over that at its bottom."""
    pulls, exponents, halves = hamiltonian.pulls, np.asarray(hamiltonian.well), positions**2 / 2
    z = np.maximum(halves @ exponents, 1e-300)[..., None]
    share = -np.expm1(-z) / z
    slope = np.where(z < 1e-4, z / 3 - 0.5, (np.exp(-z) - share) / z)
    of_exponents = (halves @ pulls)[..., None] * slope * halves
    forces = forces._replace(
        pulls=(halves * (share - 1)).sum(axis=1),
        well=of_exponents.sum(axis=1),
        offset=np.ones((len(z), 1)),
    )
    return forces, ((1 - 2 * exponents * halves) * np.exp(-z)).mean(axis=1)

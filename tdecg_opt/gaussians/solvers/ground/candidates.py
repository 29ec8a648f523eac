"""Random Gaussians to try for a basis."""

import itertools

import numpy as np

from ....model import System, mean_frequency
from ...basis import geometry_for
from ...integrals import Operator


def length_scales(hamiltonian: Operator) -> tuple[np.ndarray, float]:
    """The trap's frequencies, and the shortest distance worth trying."""
    frequencies = np.sqrt(np.asarray(hamiltonian.trap))
    narrowest_term = float(hamiltonian.exponents.max()) ** -0.5
    return frequencies, min(narrowest_term, frequencies.max() ** -0.5) / 2


def energy_unit(hamiltonian: Operator) -> float:
    """ħω"""
    return float(mean_frequency(np.sqrt(np.asarray(hamiltonian.trap))))


def all_separations(system: System) -> np.ndarray:
    """x_k − x_l for all pairs of atoms, like ones too."""
    atoms = geometry_for(system).coordinates.T
    return np.array([first - second for first, second in itertools.combinations(atoms, 2)])


def fresh_shapes(
    rng: np.random.Generator, count: int, system: System, frequencies: np.ndarray, shortest: float
) -> np.ndarray:
    """The trap's ground state, with random springs between the atoms."""
    separations = all_separations(system)
    loosest = np.log(mean_frequency(frequencies) / 100)
    limits = np.log(frequencies.max()) + (np.log(shortest**-2 / frequencies.max())) * (
        rng.random((count, 1)) ** 3
    )
    springs = np.exp(loosest + (limits - loosest) * rng.random((count, len(separations))) ** 2)
    binding = np.einsum("cp,pa,pb->cab", springs, separations, separations)
    scales = frequencies * np.exp(rng.normal(-0.3, 0.3, (count, system.directions)))
    shapes = scales[:, :, None, None] * np.eye(system.coordinates) + binding[:, None]
    return _with_twin(rng, shapes, system, frequencies) if system.odd else shapes


def _with_twin(
    rng: np.random.Generator, shapes: np.ndarray, system: System, frequencies: np.ndarray
) -> np.ndarray:
    """A weak coupling u·x of the twin leaves, after its reflection, the factor u·x."""
    shapes[..., -1, -1] = frequencies
    for direction in system.odd:
        axis = rng.normal(size=(len(shapes), system.coordinates - 1, 1))
        axis *= 0.2 * frequencies[direction] ** 0.5 / np.linalg.norm(axis, axis=1, keepdims=True)
        coupling = (np.linalg.cholesky(shapes[:, direction, :-1, :-1]) @ axis)[..., 0]
        shapes[:, direction, -1, :-1] = shapes[:, direction, :-1, -1] = coupling
    return shapes


def mutated_shapes(
    rng: np.random.Generator,
    system: System,
    parents: np.ndarray,
    frequencies: np.ndarray,
    shortest: float,
) -> np.ndarray:
    """Each parent with one distance changed: rescaled, or set anew down to `shortest`."""
    count = len(parents)
    unlike, anyone = geometry_for(system).separations, all_separations(system)
    is_reset = rng.random((count, 1)) < 0.5
    separation = np.where(is_reset, rng.choice(unlike, count), rng.choice(anyone, count))
    variance = np.einsum("ca,cdab,cb->cd", separation, np.linalg.inv(parents), separation)
    rescaled = variance * np.exp(
        rng.normal(0, 1, (count, 1)) + rng.normal(0, 0.3, (count, system.directions))
    )
    longest = 3 * frequencies.prod() ** (-0.5 / system.directions)
    reset = shortest**2 * (longest / shortest) ** (2 * rng.random((count, 1)))
    # A spring along a separation adds to the inverse of its variance, and keeps Re A positive.
    spring = 1 / np.where(is_reset, reset, rescaled) - 1 / variance
    return parents + np.einsum("cd,ca,cb->cdab", spring, separation, separation)

"""The final speed of two atoms, which their energy gives exactly. See `long_time_ratio`."""

import numpy as np

from ...model import Hamiltonian
from ..ansatz.amplitude import Trial
from ..ansatz.pair import Rings
from ..walkers.native import logarithms

ANGLES = (np.arange(12) + 0.5) * np.pi / 24  # one quadrant stands for all four
FOR_THE_DIMER, FOR_THE_STATE = 100, 12  # how far the grid reaches, in the state's sizes


def bound_energy(trial: Trial, hamiltonian: Hamiltonian) -> float:
    """Σ E_n |⟨n|Ψ⟩|² over the bound round states. A free flight conserves it."""
    strengths, exponents = np.asarray(hamiltonian.strengths), np.asarray(hamiltonian.exponents)
    size = trial.sizes.max()
    rings = Rings.up_to(FOR_THE_DIMER * size, min(exponents.max() ** -0.5, size))
    wells = rings.wells(strengths, exponents)
    energies, states = rings.levels(wells, select="v", select_range=(min(wells.min(), 0) - 1, 0))
    is_inside = rings.radii < FOR_THE_STATE * size
    apart = rings.radii[is_inside, None, None] * np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])
    positions = np.stack([apart / 2, -apart / 2], axis=-2)
    values, areas = np.exp(logarithms(trial, positions)), rings.areas[is_inside]
    overlaps = (areas * values.mean(axis=1)) @ states[is_inside]
    return float(energies @ np.abs(overlaps) ** 2 / (areas @ (np.abs(values) ** 2).mean(axis=1)))

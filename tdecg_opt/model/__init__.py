"""What the user describes: atoms, trap and interaction, in units with ħ = M = ω = 1."""

from .calibration import Scattering, calibrate_potential
from .dimer import dimer_energy, dimer_wavefunction
from .lab import Lab
from .model import Calibration, Model, calibrate, parse_atoms
from .potential import DoubleGaussian, GaussianSum, Potential
from .scattering import scattering_parameters
from .trap import Trap

__all__ = [
    "Calibration",
    "DoubleGaussian",
    "GaussianSum",
    "Lab",
    "Model",
    "Potential",
    "Scattering",
    "Trap",
    "calibrate",
    "calibrate_potential",
    "dimer_energy",
    "dimer_wavefunction",
    "parse_atoms",
    "scattering_parameters",
]

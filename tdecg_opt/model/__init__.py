"""What the user describes: atoms, trap and interaction, in units with ħ = M = ω = 1."""

from .calibration import Scattering, calibrate_potential
from .dimer import dimer_energy, dimer_wavefunction
from .lab import Lab
from .model import Calibration, Interaction, Model, calibrate, parse_atoms
from .potential import DoubleGaussian, GaussianSum, Potential
from .quasi_2d import Quasi2D
from .scattering import scattering_parameters
from .trap import Trap

__all__ = [
    "Calibration",
    "DoubleGaussian",
    "GaussianSum",
    "Interaction",
    "Lab",
    "Model",
    "Potential",
    "Quasi2D",
    "Scattering",
    "Trap",
    "calibrate",
    "calibrate_potential",
    "dimer_energy",
    "dimer_wavefunction",
    "parse_atoms",
    "scattering_parameters",
]

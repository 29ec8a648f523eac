"""What the user describes: atoms, trap and interaction, in units with ħ = M = ω = 1."""

from .calibration import Scattering, calibrate_potential
from .dimer import dimer_energy, dimer_wavefunction
from .lab import Lab
from .model import Calibration, Interaction, Model, calibrate, parse_atoms
from .potential import DoubleGaussian, GaussianSum, Potential
from .protocol import TRAP_CHANNELS, Protocol
from .protocol_file import read_protocol
from .quasi_2d import Quasi2D
from .scattering import scattering_parameters
from .stages import STAGES, Hold, Modulate, Quench, Ramp, Stage, Through
from .trap import Trap

__all__ = [
    "STAGES",
    "TRAP_CHANNELS",
    "Calibration",
    "DoubleGaussian",
    "GaussianSum",
    "Hold",
    "Interaction",
    "Lab",
    "Model",
    "Modulate",
    "Potential",
    "Protocol",
    "Quasi2D",
    "Quench",
    "Ramp",
    "Scattering",
    "Stage",
    "Through",
    "Trap",
    "calibrate",
    "calibrate_potential",
    "dimer_energy",
    "dimer_wavefunction",
    "parse_atoms",
    "read_protocol",
    "scattering_parameters",
]

"""What the user describes: atoms, trap and interaction, in units with ħ = M = ω = 1."""

from .calibrated import Calibration, calibrate
from .hamiltonian import Hamiltonian
from .interactions.calibration import Scattering, calibrate_potential, calibration_slopes
from .interactions.contact import Contact, Quasi1D
from .interactions.dimer import dimer_energy, dimer_wavefunction
from .interactions.in_space import Scattering3D
from .interactions.lithium import inverse_scattering_length
from .interactions.potential import DoubleGaussian, GaussianSum, Potential
from .interactions.quasi_2d import Binding, Confined, Feshbach, Quasi2D
from .interactions.scattering import scattering_parameters
from .lab import BOHR_RADIUS, Lab
from .model import Interaction, Model, checked_atoms, parse_atoms
from .protocols.file import read_protocol
from .protocols.protocol import FREQUENCY_CHANNELS, TRAP_CHANNELS, Protocol
from .protocols.stages import STAGES, Hold, Modulate, Quench, Ramp, Stage, Through
from .system import AXES, System
from .trap import Trap, mean_frequency
from .tweezer import Tweezer
from .validity import check_limits, limit_passed, range_note

"""Functions of a state."""

from .correlations import correlator, relative_correlator, relative_density
from .current import Flow, flow, flow_slopes
from .density import density, pair_density
from .density_matrices.matrices import DensityMatrix, one_body_matrix, two_body_matrix
from .dimers import bound_energy, dimer_population
from .sampling.chains import sample
from .sampling.shots import Estimate, Shots
from .space import Axis, Space, check_state
from .wavefunction import wavefunction
from .widths import WIDTHS, energy, expectation, overlap, relative_overlap, widths

__all__ = [
    "WIDTHS",
    "Axis",
    "DensityMatrix",
    "Estimate",
    "Flow",
    "Shots",
    "Space",
    "bound_energy",
    "check_state",
    "correlator",
    "density",
    "dimer_population",
    "energy",
    "expectation",
    "flow",
    "flow_slopes",
    "one_body_matrix",
    "overlap",
    "pair_density",
    "relative_correlator",
    "relative_density",
    "relative_overlap",
    "sample",
    "two_body_matrix",
    "wavefunction",
    "widths",
]

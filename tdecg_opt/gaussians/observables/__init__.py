"""Functions of a state."""

from ...runs import NO_WIDTHS, WIDTHS, Axis, Space, width_names
from ...runs.shots import Estimate, Shots
from .correlations import correlator, relative_correlator, relative_density
from .current import Flow, flow, flow_slopes
from .density import density, pair_density
from .density_matrices.matrices import DensityMatrix, one_body_matrix, two_body_matrix
from .dimers import bound_energy, dimer_population
from .sampling.chains import sample
from .space import check_state, check_trap
from .wavefunction import wavefunction
from .widths import close_pairs, energy, expectation, overlap, relative_overlap, twin_energy, widths

__all__ = [
    "NO_WIDTHS",
    "WIDTHS",
    "Axis",
    "DensityMatrix",
    "Estimate",
    "Flow",
    "Shots",
    "Space",
    "bound_energy",
    "check_state",
    "check_trap",
    "close_pairs",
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
    "twin_energy",
    "two_body_matrix",
    "wavefunction",
    "width_names",
    "widths",
]

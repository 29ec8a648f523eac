"""Functions of any state. Each is defined here once, and the state supplies its integral."""

from . import mixtures
from .density_matrix import DensityMatrix
from .flow import Flow, flow, flow_slopes
from .maps import (
    correlator,
    density,
    pair_density,
    relative_correlator,
    relative_density,
    wavefunction,
)
from .means import close_pairs, dimer_population, energy, overlap, widths
from .occupations import one_body_matrix, two_body_matrix
from .sampling import sample

"""Functions of any state. Each is defined here once, and the state supplies its integral."""

from . import measured, mixtures
from .density_matrix import DensityMatrix
from .flow import Flow, flow, flow_slopes
from .maps import (
    correlator,
    density,
    pair_density,
    pairing_correlator,
    relative_correlator,
    relative_density,
    total_correlator,
    wavefunction,
)
from .means import close_pairs, dimer_population, energy, overlap, widths
from .measured import MeasuredShots
from .noise import Map
from .occupations import one_body_matrix, two_body_matrix
from .sampling import sample

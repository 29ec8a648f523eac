"""The Gaussians' closed forms. Each module registers its integrals with `observables`."""

from . import correlations, current, density, wavefunction
from .density_matrices import matrices
from .dimers import bound_energy
from .sampling import chains
from .space import check_gaussians, check_harmonic
from .widths import energy, expectation, overlap, relative_overlap, twin_energy, widths

"""The method of the paper: time-dependent explicitly correlated Gaussians."""

from .derivatives.adjoint import Adjoint
from .derivatives.true_tangent import TrueTangent
from .method import CorrelatedGaussians, settings_for, usual_bases
from .reports import Accuracy, Convergence
from .settings import Settings
from .verbs.evolution import evolve, tangent_mismatch
from .verbs.reversal import echo
from .verbs.scrambling import Otoc, otoc
from .verbs.stochastic import stochastic_ground_state

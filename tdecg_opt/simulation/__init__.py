"""The stages joined: `simulate`, its derivative rules, its result and its file."""

from ..observables import WIDTHS
from .derivatives.adjoint import Adjoint
from .derivatives.automatic import Automatic
from .derivatives.central_difference import CentralDifference
from .derivatives.gradient import Gradient, adjoint_log
from .derivatives.rule import Derivative, Request
from .derivatives.steps import natural_steps
from .derivatives.true_tangent import TrueTangent
from .evolution import evolve, tangent_mismatch
from .execution.compilation import keep_compiled
from .execution.cost import Cost, duration
from .execution.parallel import dask_client, dask_cluster, local_processes, run_all
from .execution.progress import Report, reporter
from .ladder import RUNGS, Ladder, converge, fitting_start, rung_values, usual_bases
from .records import fingerprint, from_record, to_record
from .results import Accuracy, Convergence, GroundState, Run, load, quantities_of
from .reversal import echo
from .scan import scan
from .scrambling import Otoc, otoc
from .settings import Settings, checked_times, settings_for
from .simulate import Times, estimate, ground_state, job_for, observe, simulate
from .stochastic import stochastic_ground_state
from .tail import long_time

__all__ = [
    "RUNGS",
    "WIDTHS",
    "Accuracy",
    "Adjoint",
    "Automatic",
    "CentralDifference",
    "Convergence",
    "Cost",
    "Derivative",
    "Gradient",
    "GroundState",
    "Ladder",
    "Otoc",
    "Report",
    "Request",
    "Run",
    "Settings",
    "Times",
    "TrueTangent",
    "adjoint_log",
    "checked_times",
    "converge",
    "dask_client",
    "dask_cluster",
    "duration",
    "echo",
    "estimate",
    "evolve",
    "fingerprint",
    "fitting_start",
    "from_record",
    "ground_state",
    "job_for",
    "keep_compiled",
    "load",
    "local_processes",
    "long_time",
    "natural_steps",
    "observe",
    "otoc",
    "quantities_of",
    "reporter",
    "run_all",
    "rung_values",
    "scan",
    "settings_for",
    "simulate",
    "stochastic_ground_state",
    "tangent_mismatch",
    "to_record",
    "usual_bases",
]

"""The stages joined: `simulate`, its derivative rules, its result and its file."""

from .convergence import RUNGS, Ladder, converge, rung_values, usual_bases
from .cost import Cost
from .derivatives import CentralDifference, Derivative, Request, natural_steps
from .evolution import evolve, tangent_mismatch
from .file import load
from .parallel import dask_cluster, local_processes, run_all
from .progress import Report, reporter
from .records import fingerprint, from_record, to_record
from .results import WIDTHS, Accuracy, Convergence, GroundState, Run
from .scan import scan
from .scrambling import Otoc, otoc
from .settings import Settings, checked_times, settings_for
from .simulate import Times, estimate, ground_state, job_for, observe, simulate
from .stochastic import stochastic_ground_state
from .true_tangent import TrueTangent

__all__ = [
    "RUNGS",
    "WIDTHS",
    "Accuracy",
    "CentralDifference",
    "Convergence",
    "Cost",
    "Derivative",
    "GroundState",
    "Ladder",
    "Otoc",
    "Report",
    "Request",
    "Run",
    "Settings",
    "Times",
    "TrueTangent",
    "checked_times",
    "converge",
    "dask_cluster",
    "estimate",
    "evolve",
    "fingerprint",
    "from_record",
    "ground_state",
    "job_for",
    "load",
    "local_processes",
    "natural_steps",
    "observe",
    "otoc",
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

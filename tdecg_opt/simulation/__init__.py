"""The stages joined: `simulate`, its derivative rules, its result and its file."""

from .convergence import RUNGS, Ladder, converge, rung_values
from .derivatives import CentralDifference, Derivative, natural_steps
from .file import load
from .parallel import local_processes
from .progress import Report, reporter
from .records import fingerprint
from .results import WIDTHS, Accuracy, Convergence, GroundState, Run
from .settings import Settings, settings_for
from .simulate import ground_state, observe, simulate

__all__ = [
    "RUNGS",
    "WIDTHS",
    "Accuracy",
    "CentralDifference",
    "Convergence",
    "Derivative",
    "GroundState",
    "Ladder",
    "Report",
    "Run",
    "Settings",
    "converge",
    "fingerprint",
    "ground_state",
    "load",
    "local_processes",
    "natural_steps",
    "observe",
    "reporter",
    "rung_values",
    "settings_for",
    "simulate",
]

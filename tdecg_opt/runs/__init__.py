"""What all methods share: results and their file, the job, and the bridge to JAX."""

from .derivatives.automatic import Automatic
from .derivatives.bridge import Pipeline
from .derivatives.central_difference import CentralDifference
from .derivatives.gradient import Gradient, gradient_log
from .derivatives.rule import Derivative, NotApplicableError, Request, Slopes
from .derivatives.steps import natural_steps, unit_steps
from .execution.checkpoints import Checkpoint
from .execution.compilation import keep_compiled
from .execution.cost import Cost, duration
from .execution.parallel import dask_client, dask_cluster, local_processes, run_all
from .execution.progress import Report, reporter
from .job import Job, job_for
from .levels import FoundLevels
from .method import (
    METHODS,
    LevelSearch,
    Method,
    Near,
    Solution,
    Start,
    Tools,
    Traits,
    check_options,
    method_for,
)
from .records import fingerprint, from_record, recordable, to_record
from .reports import Errors, FlightReport, SearchReport, quantities_of
from .results import GroundState, Run, ground_of, load
from .shots import Axis, Estimate, Shots, Space
from .state import NO_WIDTHS, WIDTHS, Wavefunction, width_names
from .tail import long_time
from .times import Times, checked_times, times_for

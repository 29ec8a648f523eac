from .derivatives import CentralDifference, Derivative
from .file import load
from .parallel import local_processes
from .results import Accuracy, Convergence, GroundState, Run
from .settings import Settings
from .simulate import ground_state, observe, simulate

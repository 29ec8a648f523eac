from . import _precision  # noqa: F401
from .model import *
from .solvers import *
from .integrals import *
from .simulation import *
from .observables import *

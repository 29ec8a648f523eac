"""The verbs that take any method, and what the parts below need of the Gaussians' own."""

from ..gaussians import Otoc, echo
from .ladder import Ladder, converge, rung_values
from .options import JobOptions, Options
from .scan import scan
from .simulate import estimate, ground_state, observe, simulate
from .spectrum import Spectrum, spectrum

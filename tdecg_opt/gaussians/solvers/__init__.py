"""Ground states, and motion in real time."""

from .dynamics.course import Advance, Driven, Release
from .dynamics.drive import Piece, drive_of
from .dynamics.equations import Equations, Lagrangian, McLachlan, Motion
from .dynamics.harmonic import GaussianOrbit
from .dynamics.projection import nearest_state
from .dynamics.propagation import Position, compile_step, forced_step, propagate, start_position
from .dynamics.regularisation import PseudoInverse, Regularisation, Tikhonov
from .dynamics.steppers import RKF45, Euler, Stages, Stepper, WMethod
from .ground.growth import Growth, empty_growth, ground_problem, grow, growth_sizes, polish, pruned
from .ground.response import linear_response, shape_response
from .ground.samplers import CholeskySampler, PairDistanceSampler, Sampler
from .ground.spectrum import Eigenproblem
from .ground.svm import StochasticSearch, schedule, search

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

__all__ = [
    "RKF45",
    "Advance",
    "CholeskySampler",
    "Driven",
    "Eigenproblem",
    "Equations",
    "Euler",
    "GaussianOrbit",
    "Growth",
    "Lagrangian",
    "McLachlan",
    "Motion",
    "PairDistanceSampler",
    "Piece",
    "Position",
    "PseudoInverse",
    "Regularisation",
    "Release",
    "Sampler",
    "Stages",
    "Stepper",
    "StochasticSearch",
    "Tikhonov",
    "WMethod",
    "compile_step",
    "drive_of",
    "empty_growth",
    "forced_step",
    "ground_problem",
    "grow",
    "growth_sizes",
    "linear_response",
    "nearest_state",
    "polish",
    "propagate",
    "pruned",
    "schedule",
    "search",
    "shape_response",
    "start_position",
]

"""Ground states, and motion in real time."""

from .dynamics.course import Advance, Driven, Release
from .dynamics.drive import PIECES, Piece, drive_of
from .dynamics.equations import Equations, Lagrangian, McLachlan, Motion
from .dynamics.harmonic import Orbit
from .dynamics.projection import nearest_state
from .dynamics.propagation import Position, compile_step, forced_step, propagate, start_position
from .dynamics.regularisation import PseudoInverse, Regularisation, Tikhonov
from .dynamics.steppers import RKF45, Euler, Stages, Stepper, WMethod
from .ground.growth import Growth, empty_growth, ground_problem, grow, growth_sizes, polish, pruned
from .ground.response import linear_response, shape_response
from .ground.samplers import CholeskySampler, PairDistanceSampler, Sampler
from .ground.spectrum import Eigenproblem
from .ground.svm import Search, schedule, search

__all__ = [
    "PIECES",
    "RKF45",
    "Advance",
    "CholeskySampler",
    "Driven",
    "Eigenproblem",
    "Equations",
    "Euler",
    "Growth",
    "Lagrangian",
    "McLachlan",
    "Motion",
    "Orbit",
    "PairDistanceSampler",
    "Piece",
    "Position",
    "PseudoInverse",
    "Regularisation",
    "Release",
    "Sampler",
    "Search",
    "Stages",
    "Stepper",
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

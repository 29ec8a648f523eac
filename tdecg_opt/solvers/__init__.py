"""Ground states, and motion in real time."""

from .course import Advance, Driven, Release
from .drive import Piece, drive_of
from .equations import Equations, Lagrangian, McLachlan, Motion
from .ground import Growth, empty_growth, ground_problem, grow, polish
from .propagation import Position, compile_step, forced_step, propagate, start_position
from .regularisation import PseudoInverse, Regularisation, Tikhonov
from .response import shape_response
from .samplers import CholeskySampler, PairDistanceSampler, Sampler
from .spectrum import Eigenproblem
from .steppers import RKF45, Euler, Stepper, WMethod
from .svm import Search, schedule, search

__all__ = [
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
    "PairDistanceSampler",
    "Piece",
    "Position",
    "PseudoInverse",
    "Regularisation",
    "Release",
    "Sampler",
    "Search",
    "Stepper",
    "Tikhonov",
    "WMethod",
    "compile_step",
    "drive_of",
    "empty_growth",
    "forced_step",
    "ground_problem",
    "grow",
    "polish",
    "propagate",
    "schedule",
    "search",
    "shape_response",
    "start_position",
]

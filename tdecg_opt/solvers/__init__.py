"""Ground states, and motion in real time."""

from .equations import Equations, Lagrangian, McLachlan, Motion
from .ground import Growth, empty_growth, ground_problem, grow, polish
from .propagation import Position, compile_step, propagate, start_position
from .regularisation import PseudoInverse, Regularisation, Tikhonov
from .steppers import RKF45, Euler, Stepper, WMethod

__all__ = [
    "RKF45",
    "Equations",
    "Euler",
    "Growth",
    "Lagrangian",
    "McLachlan",
    "Motion",
    "Position",
    "PseudoInverse",
    "Regularisation",
    "Stepper",
    "Tikhonov",
    "WMethod",
    "compile_step",
    "empty_growth",
    "ground_problem",
    "grow",
    "polish",
    "propagate",
    "start_position",
]

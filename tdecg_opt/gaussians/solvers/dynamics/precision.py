"""When the matrices of a step can be in single precision, which halves their cost."""

import dataclasses
import math

import numpy as np

from ...basis import Gaussians
from .equations import Motion
from .regularisation import Tikhonov
from .steppers import Stepper

SMALLEST_MATRIX = 400  # below this a step's time goes elsewhere
NOISE = 2e-7  # in the metric's eigenvalues, for weights of 1 and a single exchange


def in_best_precision(motion: Motion, stepper: Stepper, state: Gaussians) -> Motion:
    """Single as long as rounding moves the metric's eigenvalues by less than ε does."""
    system, regularisation = motion.kernel.system_of(state.shapes), motion.regularisation
    single = (
        len(state.weights) * system.parameters >= SMALLEST_MATRIX
        and stepper.bears_single_precision
        and isinstance(regularisation, Tikhonov)
        and NOISE * math.sqrt(system.exchanges) * np.abs(np.asarray(state.weights)).max() ** 2
        < float(regularisation.epsilon)
    )
    return motion if single == motion.single else dataclasses.replace(motion, single=bool(single))

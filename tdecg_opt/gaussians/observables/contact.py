"""Tan's contact."""

import numpy as np

from ...model import Potential
from ...model.interactions.tan import contact_change
from ..basis import State
from ..integrals import Kernel, Operator

NUDGE = 1e-4  # of an exponent


def contact_of(state: State, potential: Potential, kernel: Kernel) -> float:
    """The mean of the potential's change. That of an exponent is the difference of two terms."""
    strengths, ranges = map(np.asarray, potential.terms())
    exponents, directions = ranges**-2, state.system.directions
    of_strengths, of_exponents = np.split(contact_change(potential, directions), 2)
    steepness, sides = strengths * of_exponents / (2 * NUDGE * exponents), np.array([[1], [-1]])
    terms = of_strengths / 2 + sides * steepness, exponents * (1 + sides * NUDGE)
    change = Operator.zero(state.system)._replace(
        strengths=terms[0].ravel(), exponents=terms[1].ravel()
    )
    weights, shapes = map(np.asarray, state.gaussians)
    elements = kernel.on(state.system).numbers("elements", shapes, shapes, change)
    norm, mean = (np.vdot(weights, each @ weights).real for each in elements)
    return float(mean / norm)

"""Tan's contact, as the slope of the energy along one change of the potential.

Outside the potential, two atoms at zero energy have ψ = f(r) − λ. On a line f = r and λ = a1D; in a
plane f = ln r and λ is ln a2D up to a constant; in space f = −1/r and λ = −1/a. The contact is the
surface of the unit sphere times dE/dλ, at a fixed effective range.
"""

import dataclasses
import functools
import math

import numpy as np
from jaxtyping import Float

from .contact import Contact
from .potential import DoubleGaussian, Potential

SURFACES = {1: 2.0, 2: 2 * math.pi, 3: 4 * math.pi}
IMAGINARY_STEP, NUDGE = 1e-20, 1e-5
STEPS = 2**11


def contact_change(potential: Potential, directions: int) -> Float[np.ndarray, " numbers"]:
    """The change of the strengths, and then of the exponents 1/range², along which dE is C.

    A `DoubleGaussian` holds its effective range by its two strengths. Any other potential does so
    by a common factor on its strengths, and one on its ranges.
    """
    if isinstance(potential, Contact):  # a1D = −2/g
        g, step = float(potential.g), NUDGE * (1 + abs(float(potential.g)))
        low, high = (_numbers(dataclasses.replace(potential, g=g + h)) for h in (-step, step))
        return g**2 * (high - low) / (2 * step)
    numbers = tuple(_numbers(potential).tolist())
    return _change(numbers, directions, isinstance(potential, DoubleGaussian)).copy()


def _numbers(potential: Potential) -> np.ndarray:
    strengths, ranges = map(np.asarray, potential.terms())
    return np.concatenate([strengths, ranges**-2])


@functools.lru_cache(64)
def _change(given: tuple[float, ...], directions: int, by_strengths: bool) -> np.ndarray:
    numbers, terms = np.array(given), len(given) // 2
    if not numbers[:terms].any():
        return 0 * numbers
    ways = np.eye(2, 4) if by_strengths else numbers * np.repeat(np.eye(2), terms, axis=1)
    slopes = np.imag(_scattered(numbers + 1j * IMAGINARY_STEP * ways, directions)) / IMAGINARY_STEP
    along = np.array([slopes[1, 1], -slopes[1, 0]])  # which leaves the effective range alone
    return SURFACES[directions] * along @ ways / (slopes[0] @ along)


def _scattered(numbers: np.ndarray, directions: int) -> np.ndarray:
    """For each row of numbers: λ, and ∫ [(f − λ)² − ψ²] dV, which the effective range goes as.

    The equation for ψ and its flux is linear, so all its Runge–Kutta steps in ln r are made at
    once, as matrices. Every ground state needs this, and an adaptive solver would take far longer.
    """
    strengths, exponents = np.split(numbers, 2, axis=1)
    ranges, unit = np.real(exponents) ** -0.5, np.eye(2)
    radii = np.geomspace(1e-7 * ranges.min(), 8.5 * ranges.max(), 2 * STEPS + 1)[:, None]
    step, volumes = 2 * np.log(radii[1, 0] / radii[0, 0]), radii**directions
    wells = (strengths * np.exp(-exponents * radii[..., None] ** 2 / 2)).sum(axis=-1)
    rates = np.zeros((*wells.shape, 2, 2), complex)
    rates[..., 0, 1], rates[..., 1, 0] = step * radii**2 / volumes, step * volumes * wells
    first, middle, last = rates[:-1:2], rates[1::2], rates[2::2]
    second = _times(middle, unit + first / 2)
    third = _times(middle, unit + second / 2)
    moves = unit + (first + 2 * second + 2 * third + _times(last, unit + third)) / 6
    for stride in 2 ** np.arange(STEPS.bit_length() - 1):  # each becomes the product up to it
        moves[stride:] = _times(moves[stride:], moves[:-stride])
    start = (volumes[0] * wells[0] / directions)[:, None]
    value, flux = np.moveaxis(moves[..., 0] + moves[..., 1] * start, -1, 0)
    free = (radii, np.log(radii), -1 / radii)[directions - 1][2::2]
    length = free[-1] - value[-1] / flux[-1]
    excess = volumes[2::2] * ((free - length) ** 2 - (value / flux[-1]) ** 2)
    return np.array([length, step * excess.sum(axis=0)])


def _times(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The product of stacks of 2 × 2 matrices, for which this is quicker than `@`."""
    return left[..., :1] * right[..., :1, :] + left[..., 1:] * right[..., 1:, :]

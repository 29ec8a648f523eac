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
from scipy.integrate import solve_ivp

from .contact import Contact
from .potential import DoubleGaussian, Potential

SURFACES = {1: 2.0, 2: 2 * math.pi, 3: 4 * math.pi}
IMAGINARY_STEP, NUDGE = 1e-20, 1e-5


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
    """For each row of numbers: λ, and ∫ [(f − λ)² − ψ²] dV, which the effective range goes as."""
    strengths, exponents = np.split(numbers, 2, axis=1)
    ranges = np.real(exponents) ** -0.5
    inner, outer = 1e-7 * ranges.min(), 8.5 * ranges.max()

    def rates(logarithm: float, point: np.ndarray) -> np.ndarray:
        radius, (value, flux, *_) = math.exp(logarithm), point.reshape(6, -1)
        volume, free = radius**directions, _free(radius, directions)
        well = (strengths * np.exp(-exponents * radius**2 / 2)).sum(axis=1)
        powers = np.ones_like(value) * free ** np.arange(3)[:, None]
        return (
            volume
            * np.vstack([flux * radius**2 / volume**2, well * value, value**2, powers]).ravel()
        )

    start = np.zeros((6, len(numbers)), complex)
    start[0], start[1] = 1, strengths.sum(axis=1) * inner**directions / directions
    span = math.log(inner), math.log(outer)
    end = solve_ivp(rates, span, start.ravel(), "DOP853", rtol=1e-10, atol=1e-18, max_step=1.0)
    value, flux, norm, *moments = end.y[:, -1].reshape(6, -1)
    length = _free(outer, directions) - value / flux
    free = moments[2] - 2 * length * moments[1] + length**2 * moments[0]
    return np.array([length, free - norm / flux**2])


def _free(radius: float, directions: int) -> float:
    return (radius, math.log(radius), -1 / radius)[directions - 1]

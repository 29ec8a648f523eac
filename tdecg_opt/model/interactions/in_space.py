"""The interaction in three dimensions: a Gaussian well with a given a and r_e."""

import functools

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import scipy
from jaxtyping import Array, Scalar, ScalarLike
from numpy.polynomial import chebyshev

from ..._support.checks import check_finite, check_positive, real_array
from ..._support.tracing import is_traced
from ...errors import CalibrationError, InputError
from .in_a_lab import InALab, LabUnits
from .potential import GaussianSum

DEPTHS = (0.02, 3.0)  # U σ², over which r_e/a rises. The dimer appears at 1.342
DEGREE, OUTSIDE = 30, 9.0


class Scattering3D(InALab):
    """An interaction with k cot δ = −1/a + r_e k²/2, met by one Gaussian well.

    Its parameter is 1/a, so that unitarity is an ordinary point. The well's range follows from r_e,
    which must be positive. For zero range, extrapolate in r_e.

    Args:
        unit: that of the lengths, in oscillator lengths.

    >>> strengths, ranges = Scattering3D.of_length(float("inf"), 0.1).potential().terms()
    >>> print(strengths[0] * ranges[0] ** 2)
    -1.342
    """

    inverse_length: Scalar
    effective_range: Scalar
    unit: float = eqx.field(static=True)
    lab_units: LabUnits | None = eqx.field(static=True)

    def __init__(
        self,
        inverse_length: ScalarLike = 0.0,
        effective_range: ScalarLike = 0.1,
        unit: float = 1.0,
        lab_units: LabUnits | None = None,
        traced_unit: Scalar | None = None,
    ) -> None:
        self.inverse_length = real_array("inverse_length", inverse_length)
        self.effective_range = real_array("effective_range", effective_range)
        self._set_units(unit, lab_units, traced_unit)
        self.check()

    @classmethod
    def of_length(
        cls,
        scattering_length: ScalarLike,
        effective_range: ScalarLike = 0.1,
        unit: float = 1.0,
        lab_units: LabUnits | None = None,
    ) -> "Scattering3D":
        """The interaction with the scattering length a, which may be infinite."""
        length = real_array("scattering_length", scattering_length)
        if not is_traced(length) and length == 0:
            raise InputError("for a scattering length of 0, take DoubleGaussian(0, 0)")
        return cls(1 / length, effective_range, unit, lab_units)

    def check(self) -> None:
        check_finite("inverse_length", self.inverse_length)
        check_positive("effective_range, in three dimensions,", self.effective_range)

    def potential(self) -> GaussianSum:
        shape = self.inverse_length * self.effective_range
        depth, reach = _well(shape)
        if not is_traced(depth) and np.isnan(depth):
            raise CalibrationError(
                f"no Gaussian well has effective_range/scattering_length = {shape:g}: "
                "take a smaller effective_range"
            )
        sigma = self.effective_range * self.unit_size / reach
        return GaussianSum([-depth / sigma**2], [sigma])


@jax.jit
def _well(shape: Scalar) -> tuple[Scalar, Scalar]:
    """U σ² and r_e/σ of the well with this r_e/a; NaN if there is none."""

    def miss(depth: Array) -> Array:
        return _scattered(depth).prod() - shape

    def halve(_: int, ends: Array) -> Array:
        return ends.at[(miss(ends.mean()) > 0).astype(int)].set(ends.mean())

    depth = jax.lax.stop_gradient(jax.lax.fori_loop(0, 40, halve, jnp.array(DEPTHS)).mean())
    step = miss(depth) / jax.lax.stop_gradient(jax.grad(miss)(depth))  # it carries the derivative
    depth = jnp.where(jnp.abs(step) < 1e-8, depth - step, jnp.nan)
    return depth, _scattered(depth)[1]


def _scattered(depth: Array) -> Array:
    """σ/a and r_e/σ."""
    angle = jnp.arccos((2 * depth - sum(DEPTHS)) / np.ptp(DEPTHS))
    return jnp.cos(angle * np.arange(DEGREE + 1)) @ _series() / depth


@functools.cache
def _series() -> np.ndarray:
    """Times the depth both are smooth, so Chebyshev series hold them to rounding."""
    nodes = chebyshev.chebpts1(DEGREE + 1)
    depths = (sum(DEPTHS) + nodes * np.ptp(DEPTHS)) / 2

    def rates(radius: float, point: np.ndarray) -> np.ndarray:
        value, slope, _ = point.reshape(3, -1)
        return np.concatenate([slope, -depths * np.exp(-(radius**2) / 2) * value, value**2])

    start = np.repeat([0.0, 1.0, 0.0], len(depths))
    end = scipy.integrate.solve_ivp(rates, (0, OUTSIDE), start, "DOP853", rtol=1e-13, atol=1e-15).y[
        :, -1
    ]
    value, slope, norm = end.reshape(3, -1)
    intercept = value - OUTSIDE * slope  # outside, u = intercept (1 − r/a)
    inverse = -slope / intercept
    free = OUTSIDE * (1 - inverse * OUTSIDE + (inverse * OUTSIDE) ** 2 / 3)
    found = np.column_stack([inverse, 2 * (free - norm / intercept**2)])
    return chebyshev.chebfit(nodes, depths[:, None] * found, DEGREE)

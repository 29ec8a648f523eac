"""From a scattering length and an effective range to the potential that has them."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Scalar, ScalarLike
from scipy.optimize import brentq, root
from scipy.special import lambertw

from ..._support.checks import check_finite, check_positive, real_array
from ..._support.compiling import QuickJit
from ..._support.precision import require_double_precision
from ..._support.summary import Described
from ..._support.tracing import implicit_root
from ...errors import CalibrationError
from .dimer import dimer_energy
from .potential import DoubleGaussian
from .radial import outer_radius
from .scattering import LN_LENGTH_OVER_NODE, zero_energy_solution

# The search covers |U1| σ² up to this. Past it the dimer is a resonance too narrow to resolve.
LARGEST_BARRIER = 8.0
DEEPEST = 2.0  # times the true binding. The other branch, inside the well, lies far beyond


def checked_sigma(sigma: ScalarLike | None) -> Any:
    """A positive range; or None, which leaves it to the model."""
    if sigma is not None:
        check_positive("sigma", sigma := real_array("sigma", sigma))
    return sigma


class Scattering(Described):
    """An interaction given by ln(kF a2D) and r_e, to be met by a `DoubleGaussian` of range σ.

    Without a `sigma`, a `Model` fills in its trap's `usual_sigma`.
    """

    ln_kf_a: Scalar
    effective_range: Scalar
    sigma: Scalar

    def __init__(
        self,
        ln_kf_a: ScalarLike = 1.15,
        effective_range: ScalarLike = -0.2,
        sigma: ScalarLike | None = None,
    ) -> None:
        self.ln_kf_a = real_array("ln_kf_a", ln_kf_a)
        self.effective_range = real_array("effective_range", effective_range)
        self.sigma = checked_sigma(sigma)
        self.check()

    def check(self) -> None:
        check_finite("ln_kf_a", self.ln_kf_a)
        check_finite("effective_range", self.effective_range)
        checked_sigma(self.sigma)


def calibrate_potential(scattering: Scattering, fermi_momentum: ScalarLike) -> DoubleGaussian:
    """The `DoubleGaussian` with exactly one s-wave bound state that scatters as asked.

    Derivatives follow from the implicit function theorem, not from the search.
    """
    require_double_precision()
    u0, u1 = implicit_root(_mismatch, _search, 2, (scattering, jnp.asarray(fermi_momentum, float)))
    return DoubleGaussian(u0, u1, scattering.sigma)


def recalibrate(
    scattering: Scattering, fermi_momentum: ScalarLike, near: DoubleGaussian
) -> DoubleGaussian:
    """The calibrated potential for concrete numbers, by Newton's method from one near by."""
    wanted = np.array([scattering.ln_kf_a - np.log(fermi_momentum), scattering.effective_range])

    def solution(strengths: np.ndarray) -> np.ndarray:
        return np.asarray(_solution(np.append(strengths, scattering.sigma)))

    found = root(lambda u: solution(u)[1:] - wanted, np.array([near.u0, near.u1]), tol=1e-10)
    has_one_dimer = 0 < solution(found.x)[0] < np.pi
    if has_one_dimer and np.abs(found.fun).max() < 1e-8:
        _check_branch(found.x, wanted[0], wanted[1], float(scattering.sigma))
        return DoubleGaussian(found.x[0], found.x[1], scattering.sigma)
    return calibrate_potential(scattering, fermi_momentum)


@functools.lru_cache(4096)
def calibration_slopes(u0: float, u1: float, sigma: float) -> np.ndarray:
    """∂(U0, U1)/∂(ln a2D, r_e, σ) at a potential that is already calibrated."""
    slopes = np.asarray(_solution_slopes(np.array([u0, u1, sigma])))[1:]
    return np.linalg.solve(slopes[:, :2], np.column_stack([np.eye(2), -slopes[:, 2]]))


_solution = QuickJit(lambda numbers: zero_energy_solution(DoubleGaussian(*numbers)), level=1)
_solution_slopes = QuickJit(jax.jacfwd(_solution), level=1)


def _mismatch(strengths: Array, goal: tuple[Scattering, Scalar]) -> Array:
    scattering, fermi_momentum = goal
    potential = DoubleGaussian(strengths[0], strengths[1], scattering.sigma)
    wanted = jnp.stack([scattering.ln_kf_a - jnp.log(fermi_momentum), scattering.effective_range])
    return zero_energy_solution(potential)[1:] - wanted


def _search(goal: tuple[Scattering, Scalar]) -> np.ndarray:
    scattering, fermi_momentum = goal
    numbers = scattering.ln_kf_a, scattering.effective_range, scattering.sigma, fermi_momentum
    return _strengths(*map(float, numbers)).copy()


@functools.lru_cache(256)  # the side of a difference is first checked and then run
def _strengths(ln_kf_a: float, wanted_range: float, sigma: float, k_f: float) -> np.ndarray:
    """Two nested monotonic searches: the well sets a2D, and the barrier then sets r_e."""
    ln_node = ln_kf_a - np.log(k_f) - LN_LENGTH_OVER_NODE
    radius = float(outer_radius(DoubleGaussian(0, 0, sigma)))
    wanted_angle = np.pi / 2 + np.arctan(np.log(radius) - ln_node)

    def solution(well: float, barrier: float) -> np.ndarray:
        return np.asarray(_solution(np.array([well / sigma**2, barrier / sigma**2, sigma])))

    def well_for(barrier: float) -> float:
        return _rising_root(lambda well: solution(well, barrier)[0] - wanted_angle, limit=256.0)

    def range_for(barrier: float) -> float:
        well = well_for(barrier)
        return solution(well, barrier)[2] if np.isfinite(well) else np.nan

    barrier = _rising_root(lambda barrier: wanted_range - range_for(barrier), LARGEST_BARRIER)
    if np.isfinite(barrier):
        strengths = np.array([well_for(barrier), barrier]) / sigma**2
        found = np.asarray(_solution(np.append(strengths, sigma)))[1:]
        error = np.abs(found - [ln_kf_a - np.log(k_f), wanted_range])
        if np.all(error < 1e-6 * np.array([1, sigma**2 + abs(wanted_range)])):
            _check_branch(strengths, ln_kf_a - np.log(k_f), wanted_range, sigma)
            return strengths
    raise CalibrationError(
        f"no double Gaussian with sigma = {sigma:g} and one bound state has "
        f"ln_kf_a = {ln_kf_a:g} and effective_range = {wanted_range:g}: "
        "bring effective_range closer to zero, or change sigma"
    )


def zero_range_binding(ln_length: float, effective_range: float) -> float:
    """The κ² at which ln(κ a2D) = κ² r_e/2; or if there is none, that which comes nearest."""
    shape = min(effective_range * np.exp(-2 * ln_length), 0.999 / np.e)
    return float(np.exp(-2 * ln_length - lambertw(-shape).real))


def is_shallow(ln_length: float, effective_range: float, sigma: float) -> bool:
    """Whether the dimer is so large that any such potential binds it rightly, to 3%."""
    return ln_length > np.log(max(10 * sigma, (5 * abs(effective_range)) ** 0.5))


def _check_branch(
    strengths: np.ndarray, ln_length: float, effective_range: float, sigma: float
) -> None:
    """Once a2D is within the barrier, only a dimer that sits deep in the well scatters as asked."""
    if ln_length > np.log(10 * sigma):
        return
    found = -float(dimer_energy(DoubleGaussian(strengths[0], strengths[1], sigma)))
    if found > DEEPEST * (true := zero_range_binding(ln_length, effective_range)):
        raise CalibrationError(
            f"a2D = {np.exp(ln_length):.3g} is too small for sigma = {sigma:g}: its dimer would be "
            f"bound by {found:.3g}, in place of about {true:.2g}. Take a weaker binding"
        )


def _rising_root(function: Callable[[float], float], limit: float) -> float:
    """The root of a rising function within ±limit, or NaN."""
    side = np.sign(function(0.0))
    near, far = 0.0, -side * 0.5
    while side != 0 and abs(far) <= limit:
        if np.sign(function(far)) == -side:
            return float(brentq(function, near, far, xtol=1e-13))  # pyright: ignore[reportArgumentType]
        near, far = far, 2 * far
    return 0.0 if side == 0 else np.nan

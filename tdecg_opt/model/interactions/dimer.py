"""The lowest bound state of two atoms in free space."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Scalar
from scipy.optimize import brentq

from ..._support.precision import require_double_precision
from ..._support.tracing import both_modes, implicit_root, is_traced
from ...errors import InputError
from .potential import Potential
from .radial import end_point, inner_radius, integrate_radial, outer_radius

SMALLEST_LN_KAPPA = -150.0  # a dimer bound by less than e^−300 counts as unbound


def dimer_energy(potential: Potential) -> Scalar:
    """The energy −κ² of the lowest dimer, or NaN if the potential binds none.

    >>> from tdecg_opt import DoubleGaussian
    >>> print(dimer_energy(DoubleGaussian(85.975357, 19.219678, 0.1)))
    -0.215367
    """
    # In plain reverse mode, the NaN of a missing dimer would spoil the slopes of other outputs.
    return both_modes(lambda ln_kappa: -jnp.exp(2 * ln_kappa))(_ln_kappa(potential))


def dimer_wavefunction(potential: Potential, distance: ArrayLike) -> Array:
    """The lowest dimer's ψ(r) at each distance, positive, with ∫ ψ² 2π r dr = 1."""
    distance = jnp.asarray(distance, float)
    ln_kappa = _ln_kappa(potential)
    if not is_traced(ln_kappa) and np.isnan(ln_kappa):
        raise InputError("this potential binds no dimer, so there is no wavefunction")
    return both_modes(lambda args: _wavefunction(*args, distance))((ln_kappa, potential))


def _ln_kappa(potential: Potential) -> Scalar:
    require_double_precision()
    return implicit_root(lambda x, potential: _mismatch((x[0], potential)), _search, 1, potential)[
        0
    ]


def _radii(ln_kappa: Scalar, potential: Potential) -> tuple[Scalar, Scalar, Scalar]:
    """Where the outward solution starts, where the two meet, and where the inward one starts."""
    far = outer_radius(potential) + 30 * jnp.exp(-ln_kappa)
    return inner_radius(potential), potential.terms()[1].min(), far


def _two_solutions(ln_kappa: Scalar, potential: Potential, dense: bool) -> tuple:
    """Each runs the way in which ψ grows. So the inward one forgets its rough start."""
    kappa = jnp.exp(ln_kappa)
    near, middle, far = _radii(ln_kappa, potential)
    outward = integrate_radial(potential, -(kappa**2), near, middle, dense=dense)
    inward = integrate_radial(potential, -(kappa**2), far, middle, jnp.arctan(kappa * far), dense)
    return outward, inward


@both_modes
@jax.jit
def _mismatch(args: tuple[Scalar, Potential]) -> Float[Array, "1"]:
    """Falls with κ, and passes zero at the state without a node."""
    outward, inward = _two_solutions(*args, dense=False)
    return end_point(outward)[:1] - end_point(inward)[:1]


def _search(potential: Potential) -> np.ndarray:
    def mismatch(ln_kappa: float) -> float:
        return float(_mismatch((jnp.asarray(ln_kappa, float), potential))[0])

    depth = -np.minimum(np.asarray(potential.terms()[0]), 0).sum()
    if depth == 0 or not mismatch(SMALLEST_LN_KAPPA) > 0:
        return np.array([np.nan])
    return np.array([brentq(mismatch, SMALLEST_LN_KAPPA, 0.5 * np.log(depth), xtol=1e-13)])


@jax.jit
def _wavefunction(ln_kappa: Scalar, potential: Potential, distance: Array) -> Array:
    near, middle, far = _radii(ln_kappa, potential)
    outward, inward = _two_solutions(ln_kappa, potential, dense=True)
    norm = 2 * jnp.pi * (end_point(outward)[2] - end_point(inward)[2])

    def value(radius: Scalar) -> Scalar:
        inside = outward.evaluate(jnp.log(jnp.clip(radius, 2 * near, middle)))
        outside = inward.evaluate(jnp.log(jnp.clip(radius, middle, 0.999 * far)))
        angle = jnp.where(radius < middle, inside[0], outside[0])
        growth = jnp.where(
            radius < middle, inside[1] - end_point(outward)[1], outside[1] - end_point(inward)[1]
        )
        return jnp.where(radius < far, jnp.exp(growth) * jnp.cos(angle), 0.0)

    return jnp.vectorize(value)(distance) / jnp.sqrt(norm)

"""From a potential to its scattering length and effective range."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Scalar

from ..._support.precision import require_double_precision
from ..._support.tracing import both_modes
from .potential import Potential
from .radial import end_point, inner_radius, integrate_radial, outer_radius

LN_LENGTH_OVER_NODE = np.euler_gamma - np.log(2)


def scattering_parameters(potential: Potential) -> tuple[Scalar, Scalar]:
    """ln a2D and the effective range r_e, an area, in cot δ = (2/π) ln(k a2D) + k² r_e/π.

    Outside the potential the zero-energy solution is u = ln(r/r_node). Then a2D = r_node e^γ/2 and
    r_e = 2 ∫ [ln²(r/r_node) − u²] r dr. Neither is finite for a potential that is zero.

    >>> from tdecg_opt import DoubleGaussian
    >>> ln_a, effective_range = scattering_parameters(DoubleGaussian(85.975357, 19.219678, 0.1))
    >>> print(effective_range)
    -0.200000
    """
    require_double_precision()
    _, ln_length, effective_range = zero_energy_solution(potential)
    return ln_length, effective_range


@both_modes
@jax.jit
def zero_energy_solution(potential: Potential) -> Float[Array, "3"]:
    """The Prüfer angle at the outer radius, ln a2D and r_e."""
    radius = outer_radius(potential)
    angle, _, norm = end_point(integrate_radial(potential, 0.0, inner_radius(potential), radius))
    log = -1 / jnp.tan(angle)  # ln(radius/r_node)
    effective_range = radius**2 * (log**2 - log + 0.5) - 2 * norm / jnp.sin(angle) ** 2
    return jnp.stack([angle, jnp.log(radius) - log + LN_LENGTH_OVER_NODE, effective_range])

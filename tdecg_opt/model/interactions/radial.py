"""The s-wave radial equation of two atoms, ψ″ + ψ′/r = (V − E) ψ.

It is solved in ln r for the Prüfer variables of ψ = ρ cos φ and r ψ′ = −ρ sin φ. The angle φ rises
steadily with attraction and by π for each node, so it counts bound states, and nothing overflows.
"""

import diffrax
import jax.numpy as jnp
from jaxtyping import Array, Float, Scalar, ScalarLike

from .potential import Potential


def inner_radius(potential: Potential) -> Scalar:
    """Inside this radius ψ is constant to rounding."""
    return 1e-8 * potential.terms()[1].min()


def outer_radius(potential: Potential) -> Scalar:
    """Outside this radius the potential is zero to rounding."""
    return 8.5 * potential.terms()[1].max()


def integrate_radial(
    potential: Potential,
    energy: ScalarLike,
    start: Scalar,
    end: Scalar,
    angle: ScalarLike = 0.0,
    dense: bool = False,
) -> diffrax.Solution:
    """Carry (φ, ln ρ, ∫ψ² r dr / ρ²) from the radius `start`, where φ = `angle`, to `end`."""
    return diffrax.diffeqsolve(
        diffrax.ODETerm(_rates),
        diffrax.Tsit5(),
        t0=jnp.log(start),
        t1=jnp.log(end),
        dt0=0.01 * jnp.sign(end - start),
        y0=jnp.array([angle, 0.0, 0.0]),
        args=(potential, energy),
        saveat=diffrax.SaveAt(t1=True, dense=dense),
        # The limit on the step keeps the solver from striding over the potential.
        stepsize_controller=diffrax.PIDController(rtol=1e-12, atol=1e-14, dtmax=0.1),
        adjoint=diffrax.ForwardMode(),
        max_steps=20_000,
        throw=False,
    )


def end_point(solution: diffrax.Solution) -> Float[Array, "3"]:
    """The last value, or NaN if the solver did not arrive."""
    assert solution.ys is not None
    return jnp.where(solution.result == diffrax.RESULTS.successful, solution.ys[0], jnp.nan)


def _rates(log_radius: ScalarLike, point: Array, args: tuple[Potential, Scalar]) -> Array:
    potential, energy = args
    radius = jnp.exp(log_radius)
    well = radius**2 * (potential(radius) - energy)
    cos, sin = jnp.cos(point[0]), jnp.sin(point[0])
    growth = -(1 + well) * sin * cos
    return jnp.stack([sin**2 - well * cos**2, growth, (radius * cos) ** 2 - 2 * growth * point[2]])

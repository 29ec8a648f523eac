"""Changes of a model's numbers that are of physical size."""

import dataclasses

import equinox as eqx
import jax
import jax.numpy as jnp

from ...model import (
    DoubleGaussian,
    GaussianSum,
    Interaction,
    Model,
    Quasi2D,
    Scattering,
    Trap,
)


def natural_steps(model: Model) -> Model:
    """For each number of a model, a change that is well above the noise and still linear.

    More atoms have more noise and smoother results, so their steps are larger.
    """
    steps = Model(model.atoms, Trap(*(0.03 * model.trap.frequencies)), _steps(model.interaction))
    if model.protocol is not None:
        sizes = steps.channels() | {"trap": 0.03, "strength": 0.005}
        channels = {
            name: tuple(stage.natural_steps(sizes[name]) for stage in stages)
            for name, stages in model.protocol.channels.items()
        }
        protocol = eqx.tree_at(lambda own: own.channels, model.protocol, channels)
        steps = dataclasses.replace(steps, protocol=protocol)
    return jax.tree.map(lambda step: step * (1 if model.atoms == (1, 1) else 2), steps)


def _steps(interaction: Interaction) -> Interaction:
    """Each changes ln a2D by about 0.03, or else is a few per cent of its number."""
    match interaction:
        case Scattering(sigma=sigma):
            return Scattering(0.05, 5 * sigma**2, 0.1 * sigma)
        case Quasi2D(a3d=a3d, omega_z=omega_z, sigma=sigma, unit=unit):
            step = jnp.minimum(0.04 * a3d**2 * unit * omega_z**0.5, 0.2 * jnp.abs(a3d))
            return Quasi2D(step, 0.05 * omega_z, 0.1 * sigma, unit)
        case DoubleGaussian(sigma=sigma):
            return DoubleGaussian(0.005 / sigma**2, 0.002 / sigma**2, 0.005 * sigma)
        case GaussianSum(ranges=ranges):
            return GaussianSum(0.005 / ranges**2, 0.003 * ranges)
        case _:
            return jax.tree.map(lambda x: 0.005 * jnp.where(x == 0, 1, jnp.abs(x)), interaction)

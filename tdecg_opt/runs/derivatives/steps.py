"""Changes of a model's numbers that are of physical size."""

from typing import Any, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp

from ...model import (
    Binding,
    Contact,
    DoubleGaussian,
    Feshbach,
    GaussianSum,
    Interaction,
    Model,
    Quasi1D,
    Quasi2D,
    Scattering,
    Scattering3D,
    Tweezer,
)
from ..method import Method, method_for

T = TypeVar("T")


def natural_steps(model: Model, method: Method | None = None) -> Model:
    """For each number of a model, a change that is well above the noise and still linear.

    More atoms have more noise and smoother results, so their steps are larger.
    """
    factor = (method or method_for(model)).traits(model).step_factor
    return jax.tree.map(lambda step: factor * step, unit_steps(model))


def unit_steps(model: Model) -> Model:
    """The `natural_steps` of a method that has no noise."""
    trap = jax.tree.map(lambda number: 0.03 * number, model.trap)
    if isinstance(model.trap, Tweezer):  # the depth has a small effect
        trap = _with(trap, depth=0.08 * model.trap.depth)
    interaction = _steps(model.interaction)
    if (unit := getattr(interaction, "traced_unit", None)) is not None:
        interaction = _with(interaction, traced_unit=0.02 * unit)
    steps = _with(model.undriven(), trap=trap, interaction=interaction)
    if model.fidelity is not None:
        steps = _with(steps, fidelity=jnp.asarray(0.05))
    if model.protocol is not None:
        sizes = steps.channels() | {"trap": 0.03, "strength": 0.005}
        channels = {
            name: tuple(stage.natural_steps(sizes[name]) for stage in stages)
            for name, stages in model.protocol.channels.items()
        }
        protocol = eqx.tree_at(lambda own: own.channels, model.protocol, channels)
        steps = _with(steps, protocol=protocol)
    return steps


def _steps(interaction: Interaction) -> Interaction:
    """Each changes ln a2D by about 0.03, or else is a few per cent of its number."""
    match interaction:
        case Scattering(sigma=sigma):
            return Scattering(0.05, 5 * sigma**2, 0.1 * sigma)
        case Quasi2D(a3d=a3d, omega_z=omega_z, sigma=sigma, unit_size=unit):
            step = jnp.minimum(0.04 * a3d**2 * unit * omega_z**0.5, 0.2 * jnp.abs(a3d))
            return _with(interaction, a3d=step, omega_z=0.05 * omega_z, sigma=0.1 * sigma)
        case Feshbach(omega_z=omega_z, sigma=sigma):
            slope = jax.grad(lambda x: _with(interaction, field=x).inverse_length())
            step = jnp.minimum(0.04 * omega_z**0.5 / jnp.abs(slope(interaction.field)), 10.0)
            sizes = {"omega_z": 0.05 * omega_z, "sigma": 0.1 * sigma}
            return _with(interaction, field=step, field_offset=step, **sizes)
        case Binding(binding_energy=energy, omega_z=omega_z, sigma=sigma):
            sizes = {"omega_z": 0.05 * omega_z, "sigma": 0.1 * sigma}
            return _with(interaction, binding_energy=0.1 * energy, **sizes)
        case Contact(g=g):
            steps = jax.tree.map(lambda number: 0.03 * number, interaction)
            return _with(steps, g=0.02 * jnp.maximum(1, jnp.abs(g)))
        case Quasi1D(a3d=a3d, omega_perp=omega, unit_size=unit):
            step = jnp.maximum(0.01 * jnp.abs(a3d), 0.003 / (omega * unit))
            return _with(interaction, a3d=step, omega_perp=0.03 * omega)
        case Scattering3D(effective_range=reach, unit_size=unit):
            return _with(
                interaction, inverse_length=jnp.asarray(0.03 * unit), effective_range=0.1 * reach
            )
        case DoubleGaussian(sigma=sigma):
            return DoubleGaussian(0.005 / sigma**2, 0.002 / sigma**2, 0.005 * sigma)
        case GaussianSum(ranges=ranges):
            return GaussianSum(0.005 / ranges**2, 0.003 * ranges)
        case _:
            return jax.tree.map(lambda x: 0.005 * jnp.where(x == 0, 1, jnp.abs(x)), interaction)


def _with(module: T, **fields: Any) -> T:
    """The module with other fields, unchecked, since steps are no valid values."""
    return eqx.tree_at(
        lambda own: [getattr(own, name) for name in fields],
        module,
        list(fields.values()),
        is_leaf=lambda leaf: leaf is None,
    )

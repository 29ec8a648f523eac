"""From slopes in the numbers of the Hamiltonian to slopes in the numbers of the model."""

import dataclasses
import functools
import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree
from jaxtyping import Array

from ...model import (
    STAGES,
    DoubleGaussian,
    Hamiltonian,
    Hold,
    Model,
    Potential,
    Protocol,
    calibration_slopes,
)
from ...model.hamiltonian import Numbers
from ..drive import Stretch, stretches_of
from .rule import NotApplicableError, tracing

CALIBRATION_SPACING = 0.002  # in U σ²: the slopes of the calibration are linear over so much
JUMP_SIGNS = np.array([0.5, -0.5, 0.5, -0.5])


class Calibrations(NamedTuple):
    """The calibration, made linear at rising times. A row has U0, U1, and their six slopes."""

    times: np.ndarray
    rows: np.ndarray

    def at(self, times: np.ndarray) -> np.ndarray:
        return np.column_stack([np.interp(times, self.times, column) for column in self.rows.T])


class Jump(NamedTuple):
    """If it came later by δt, H would change for that long, by the `sides` times `JUMP_SIGNS`.

    Other channels may jump at the same time, so that is the mean over both orders.
    """

    time: float
    sides: Hamiltonian
    slopes: np.ndarray  # of its time, in the model's numbers


def calibration_row(model: Model, potential: Any) -> np.ndarray:
    if not model.is_calibrated:
        return np.zeros(8)
    numbers = float(potential.u0), float(potential.u1), float(potential.sigma)
    return np.append(numbers[:2], calibration_slopes(*numbers))


def calibrations_along(
    model: Model, potential: Potential, drive: Sequence[Stretch]
) -> Calibrations:
    if not model.is_calibrated or not model.driven_numbers():
        return Calibrations(np.zeros(1), calibration_row(model, potential)[None])
    assert model.protocol is not None
    if "strength" in (channels := model.protocol.channels):
        rest = Protocol(**{name: channels[name] for name in channels.keys() - {"strength"}})
        drive = stretches_of(dataclasses.replace(model, protocol=rest), potential, drive[-1].end)
    times, rows = [], []
    for piece in drive:
        course = piece.at(np.linspace(piece.start, piece.end, 50))
        exponent = course.exponents[:, :1]
        path = np.abs(np.diff(course.strengths / exponent, axis=0)).sum()
        path += np.ptp(np.log(exponent)) / 10
        shares = np.linspace(1e-9, 1 - 1e-9, 2 + int(path / CALIBRATION_SPACING))
        times += (own := piece.start + (piece.end - piece.start) * shares).tolist()
        course = piece.at(own)
        for (well, barrier), (exponent, _) in zip(course.strengths, course.exponents, strict=True):
            found = np.round([-well, barrier, exponent**-0.5], 6).tolist()
            rows.append(np.append(found[:2], calibration_slopes(*found)))
    return Calibrations(np.array(times), np.array(rows))


def linear_potential(model: Model, values: dict[str, Any], calibration: Array) -> Potential:
    """`model.potential_for(values)` and its first derivatives, without solving for it again."""
    interaction = model.interaction_for(values)
    if isinstance(interaction, Potential):
        return interaction
    ln_length = interaction.ln_kf_a - jnp.log(model.fermi_momentum)
    wanted = jnp.stack([ln_length, interaction.effective_range, interaction.sigma])
    u0, u1 = calibration[:2] + calibration[2:].reshape(2, 3) @ (
        wanted - jax.lax.stop_gradient(wanted)
    )
    return DoubleGaussian(u0, u1, interaction.sigma)


@jax.jit
def ground_jacobian(model: Model, calibration: Array) -> tuple[Array, Array]:
    """The slopes of the trapped Hamiltonian and of the potential, in the model's numbers."""
    point, rebuild = ravel_pytree(model)

    def numbers(point: Array) -> tuple[Array, Array]:
        potential = linear_potential(model := rebuild(point), {}, calibration)
        return model.hamiltonian(*potential.terms()).numbers, ravel_pytree(potential)[0]

    return jax.jacfwd(numbers)(point)


@jax.jit
def channel_slopes(model: Model, calibration: Array) -> dict[str, Array]:
    """The slopes of the trapped Hamiltonian in each channel that a protocol can drive."""
    starts = model.channels()
    driven = dataclasses.replace(model, protocol=Protocol(**dict.fromkeys(starts, Hold())))

    def numbers(values: dict[str, Array]) -> Numbers:
        return driven.hamiltonian(
            *linear_potential(driven, values, calibration).terms(), values
        ).numbers

    return jax.jacfwd(numbers)(starts)


@jax.jit
def pulled_back(model: Model, times: Array, calibrations: Array, cotangents: Array) -> Array:
    """The gradient in the model's numbers, for each set of cotangents on H at the times."""
    numbers = functools.partial(_numbers_along, model, times, calibrations)
    return jax.vmap(jax.vjp(numbers, ravel_pytree(model)[0])[1])(cotangents)[0]


@jax.jit
def pushed_forward(model: Model, times: Array, calibrations: Array, change: Array) -> Array:
    """The change of H's numbers at the times, for a change of the model's."""
    numbers = functools.partial(_numbers_along, model, times, calibrations)
    return jax.jvp(numbers, (ravel_pytree(model)[0],), (change,))[1]


def _numbers_along(model: Model, times: Array, calibrations: Array, point: Array) -> Array:
    model = ravel_pytree(model)[1](point)

    def numbers(time: Array, calibration: Array) -> Numbers:
        values = model.channels(time)
        potential = linear_potential(model, values, calibration)
        return model.hamiltonian(*potential.terms(), values).numbers

    return jnp.asarray(jax.vmap(numbers)(times, calibrations))


def jumps_of(model: Model, end: float) -> list[Jump]:
    """The jumps of the protocol up to `end` whose time depends on a duration."""
    if model.protocol is None or all(len(s) == 1 for s in model.protocol.channels.values()):
        return []
    point, rebuild = ravel_pytree(model)

    def times(point: Array) -> Array:
        moved = rebuild(point)
        return jnp.array([time for _, time, _, _ in moved.protocol.boundaries(moved.channels())])

    def sides(name: str, time: float, before: Array, after: Array) -> Hamiltonian:
        others = [model.channels(time * (1 + side * 1e-11)) for side in (-1, 1)]
        each = [values | {name: own} for values in others for own in (before, after)]
        found = [model.hamiltonian(*model.potential_for(x).terms(), x) for x in each]
        return jax.tree.map(lambda *x: np.array(x), *found)

    boundaries = zip(
        model.protocol.boundaries(model.channels()), jax.jacrev(times)(point), strict=True
    )
    return [
        Jump(float(time), sides(name, float(time), before, after), np.asarray(slopes))
        for (name, time, before, after), slopes in boundaries
        if 0 < time <= end and before != after
    ]


def check_stages(model: Model, drive: Sequence[Stretch]) -> None:
    """A jump inside a stage of the user's own may move with its fields, which JAX does not see."""
    assert model.protocol is not None
    if all(type(stage) in STAGES for each in model.protocol.channels.values() for stage in each):
        return
    with tracing("a stage of your own"):
        jax.eval_shape(lambda model: model.channels(jnp.zeros(())), model)
    beginnings = np.array([time for _, time, _, _ in model.protocol.boundaries(model.channels())])
    for before, after in itertools.pairwise(drive):
        is_smooth = np.allclose(
            before.at(before.end).numbers, after.at(after.start).numbers, 1e-4, 1e-4
        )
        if not is_smooth and np.abs(beginnings - after.start).min() > 1e-6:
            raise NotApplicableError(
                f"this rule cannot follow the jump at t = {after.start:.4g}, inside a stage of "
                "your own: end the stage there, or take CentralDifference()"
            )

"""A loss as kicks of the state: Ψ → Ψ − iη ∂loss/∂⟨Ψ|, at each time that the loss looks at."""

import dataclasses
import math
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Scalar

from ...model import Model, Potential
from ...runs import Run, Solution, width_names
from ...runs.derivatives.rule import is_zero
from ...runs.tail import long_time_slopes
from ..basis import Gaussians, State, moved
from ..integrals import Kernel, Operator
from ..observables import relative_overlap
from ..solvers import GaussianOrbit, Tikhonov, nearest_state
from ..stages.expansion import in_free_flight
from ..stages.sum_rule import final_speed, has_sum_rule

NUDGE = 1e-3  # the move, in a Gaussian's own frame, by which two states stand for a tangent
EPSILON = 1e-7  # of the metric, when the slope of a loss is turned into a state


class Push(NamedTuple):
    """χ = ∂loss/∂⟨Ψ| for a loss of any form, split into its parts across and along Ψ."""

    state: Gaussians  # Ψ on the way out, whose phase χ refers to
    across: Gaussians  # normalised
    size: float
    winding: float  # Im ⟨Ψ|χ⟩, which is zero unless the loss sees the phase of Ψ


class Kick(NamedTuple):
    """A nudge of the state at one time. Widths give O = Σ (`position` x·x + `momentum` p·p)."""

    time: float
    position: np.ndarray
    momentum: np.ndarray
    centre: np.ndarray  # the cotangent of `State.centre`
    push: Push | None = None


def kicks_for(solution: Solution, cotangent: Run, kernel: Kernel) -> tuple[list[Kick], float]:
    """The kicks by rising time, and the spread of all together: η times that is their angle."""
    run, tail = solution
    assert isinstance(run, Run)
    system, kicks, spread = run.model.system, [], 0.0
    sizes, slopes = (
        np.array([getattr(each, name) for name in width_names(system.directions)]).T
        for each in (run, cotangent)
    )
    # A width is the root of (x·x + X²)/N.
    factors = (slopes / (2 * system.total * sizes)).reshape(len(sizes), 2, -1)
    for time, state, own, (position, momentum) in zip(
        run.times.tolist(), run.states, cotangent.states, factors, strict=True
    ):
        if is_zero((own, position, momentum)):
            continue
        push = None if is_zero(own.gaussians) else _push(kernel, state, own)
        kicks.append(Kick(time, position, momentum, np.asarray(own.centre), push))
        spread += _spread(kernel, state, position, momentum) + (push.size if push else 0)

    if (weight := float(cotangent.asymptotic_aspect_ratio)) and system.directions > 1:
        times, widths, none = tail[:, 0], np.asarray(tail[:, 1:]), np.zeros(system.directions)
        factors = (
            weight
            * long_time_slopes(np.asarray(tail), _speed(run))[0]
            / (2 * system.total * widths)
        )
        kicks += [
            Kick(float(t), f, none, none) for t, f in zip(times, factors, strict=True) if f.any()
        ]
        # In flight the cloud keeps its shape, so these kicks cancel to one of the same mean.
        spread += _spread(
            kernel, run.states[-1], (factors * widths**2).sum(axis=0) / widths[-1] ** 2, none
        )
    return sorted(kicks, key=lambda kick: kick.time), spread


def with_sum_rule(solution: Solution, cotangent: Run) -> Run:
    """The cotangent, with what the long-time ratio of two atoms passes on through its sum rule."""
    run, tail = solution
    assert isinstance(run, Run)
    if not (has_sum_rule(run.model.system) and (weight := cotangent.asymptotic_aspect_ratio)):
        return cotangent
    weight, end = weight * long_time_slopes(np.asarray(tail), _speed(run))[1], float(run.times[-1])

    def parts(each: Run) -> tuple:
        return each.ground.model, each.ground.potential, each.ground.state, each.states[-1]

    def speed(model: Model, potential: Potential, first: State, last: State) -> Scalar:
        ground = dataclasses.replace(run.ground, model=model, potential=potential, state=first)
        return weight * final_speed(*in_free_flight(ground, last, end))

    slopes = jax.grad(lambda each: speed(*each))(parts(run))
    return eqx.tree_at(parts, cotangent, jax.tree.map(jnp.add, parts(cotangent), slopes))


def _speed(run: Run) -> float | None:
    if not has_sum_rule(run.model.system):
        return None
    return float(final_speed(*in_free_flight(run.ground, run.states[-1], float(run.times[-1]))))


def kicked(kernel: Kernel, state: Gaussians, kick: Kick, strength: float) -> Gaussians:
    """The state after a kick with η = `strength`."""
    if kick.push is not None and kick.push.size:
        # The odd part of a mean goes as sin 2θ, so this angle leaves no error of order η².
        angle = math.asin(min(1, max(-1, 2 * strength * kick.push.size))) / 2
        phase = np.exp(1j * np.angle(relative_overlap(kernel, kick.push.state, state)))
        weights = (
            math.cos(angle) * state.weights,
            -1j * math.sin(angle) * phase * kick.push.across.weights,
        )
        target = Gaussians(
            jnp.concatenate(weights), jnp.concatenate([state.shapes, kick.push.across.shapes])
        )
        state = nearest_state(kernel, state, target)
    if kick.momentum.any():  # exp(−iη p·p) is a free flight
        flight = 2 * strength * kick.momentum
        state = GaussianOrbit(
            1 + 1j * flight, np.full(len(flight), 1j), np.arctan(flight)
        ).gaussians(state)
    chirp = 2j * strength * kick.position[:, None, None] * np.eye(state.shapes.shape[-1])
    return state._replace(shapes=state.shapes + chirp)


def _spread(kernel: Kernel, state: State, position: np.ndarray, momentum: np.ndarray) -> float:
    if is_zero((position, momentum)):
        return 0.0
    weights, shapes = map(np.asarray, state.gaussians)
    operator = Operator.quadratic(2 * momentum, 2 * position)
    matrices = (
        kernel.elements(shapes, shapes, operator)[1],
        kernel.squares(shapes, shapes, operator),
    )
    mean, square = (np.vdot(weights, np.asarray(matrix) @ weights).real for matrix in matrices)
    return math.sqrt(abs(square - mean**2))


def _push(kernel: Kernel, state: State, cotangent: State) -> Push:
    across, size, winding = _split_slope(kernel, state.gaussians, cotangent.gaussians)
    return Push(state.gaussians, across, float(size), float(winding))


@jax.jit
def _split_slope(
    kernel: Kernel, state: Gaussians, cotangent: Gaussians
) -> tuple[Gaussians, Scalar, Scalar]:
    system = kernel.system_of(state.shapes)
    still = jnp.zeros((len(state.weights), system.parameters), complex)
    (slope,) = jax.vjp(lambda tangent: moved(state, tangent), still)[1](cotangent)
    metric, itself = (
        kernel.metric(state, Operator.zero(system))[2],
        still.at[:, 0].set(state.weights).ravel(),
    )
    force = slope.conj().ravel() / 2  # ⟨∂Ψ|χ⟩
    along = jnp.vdot(itself, force)
    tangent = Tikhonov(EPSILON).invert(metric)(force - along * (metric @ itself))
    tangent -= jnp.vdot(itself, metric @ tangent) * itself
    size = jnp.sqrt(jnp.abs(jnp.vdot(tangent, metric @ tangent)))
    largest = jnp.abs(tangent).max() + 1e-300
    high, low = (
        moved(state, (side * NUDGE / largest * tangent).reshape(still.shape)) for side in (1, -1)
    )
    weights = (
        jnp.concatenate([high.weights, -low.weights]) * largest / (2 * NUDGE * (size + 1e-300))
    )
    return Gaussians(weights, jnp.concatenate([high.shapes, low.shapes])), size, along.imag

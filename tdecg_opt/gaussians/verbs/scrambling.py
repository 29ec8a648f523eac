"""The out-of-time-order correlator of a trapped ground state."""

from typing import Unpack

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float

from ..._support.checks import check_type, positive_number
from ..._support.summary import Section, Summarised, Table
from ...errors import InputError
from ...model import Model
from ...model.amounts import printed
from ...runs import GroundState, Report, Times, checked_times, reporter, times_for
from ..basis import State, geometry_for, norms
from ..observables import overlap, twin_energy
from .evolution import MotionOptions, evolve


class Otoc(Summarised):
    """F(t) = ⟨W_x(t) W_y W_x(t) W_y⟩ = ⟨L|R⟩, with R = W_x(t) W_y Ψ and L = W_y W_x(t) Ψ.

    Attributes:
        normalised: F/(‖L‖ ‖R‖), whose modulus is 1 as long as W_x(t) commutes with W_y.
    """

    model: Model
    times: Float[Array, " times"]
    value: Complex[Array, " times"]
    normalised: Complex[Array, " times"]

    @property
    def modulus(self) -> Float[Array, " times"]:
        return jnp.abs(self.normalised)

    def sections(self) -> list[Section]:
        columns = printed({"times": self.times}, self.model.lab)
        columns |= {"modulus": self.modulus, "phase": jnp.angle(self.value)}
        return [f"OTOC of {self.model.label} atoms", Table(columns)]


def otoc(
    ground: GroundState,
    times: Times,
    width: float = 1.0,
    *,
    progress: bool | Report = False,
    **options: Unpack[MotionOptions],
) -> Otoc:
    """The OTOC of W_x = exp(−Σ_{k<l} (x_k − x_l)²/2 width²) and its twin in y, with the trap on.

    L and the first half of R each take one propagation in all; the way back takes one for each
    time. W squeezes the state far from where its basis was made, so compare two basis sizes.

    Args:
        options: as in `evolve`.
    """
    check_type("ground", ground, GroundState, "ground_state(model)")
    check_type("the state of ground", ground.state, State, "that of CorrelatedGaussians")
    if ground.model.trap.directions == 1:
        raise InputError("otoc needs two directions, and this state has one")
    checked = checked_times(times_for(ground.model, times))
    assert checked is not None
    spring = ground.model.system.total / positive_number("width", width) ** 2

    coordinates = geometry_for(ground.state.system).coordinates
    relative = coordinates @ coordinates.T  # 1, but for a twin
    energy = ground.relative_energy + twin_energy(ground.state, ground.model.trap)

    def squeezed(state: State, direction: int) -> tuple[State, Array]:
        """W state, normalised; and its norm. In relative coordinates the sum is N x·x."""
        shapes = state.shapes.at[:, direction].add(spring * relative)
        weights = state.weights * norms(state.shapes) / norms(shapes)
        pressed = State(weights, shapes, state.centre, state.system)
        norm = jnp.sqrt(overlap(pressed, pressed).real)
        return State(weights / norm, shapes, state.centre, state.system), norm

    def moved(state: State, time: float) -> State:
        return evolve(state, ground.potential, time, ground.model.trap, **options)

    (backward, norm_x), (forward, norm_y) = (squeezed(ground.state, d) for d in (0, 1))
    normalised, scales, work = [], [], np.cumsum(checked + 2 * np.diff(checked, prepend=0))
    with reporter(progress) as report:
        for time, step, done in zip(checked, np.diff(checked, prepend=0), work, strict=True):
            forward, backward = moved(forward, step), moved(backward, -step)
            (right, norm_right), (left, norm_left) = squeezed(forward, 0), squeezed(backward, 1)
            # Ψ is an eigenstate, so the first step of L is only this phase.
            phase = jnp.exp(1j * energy * time)
            normalised.append(phase * overlap(left, moved(right, -time)))
            scales.append(norm_x * norm_y * norm_left * norm_right)
            report("OTOC", done / (work[-1] or 1))
    normalised = jnp.array(normalised)
    return Otoc(ground.model, jnp.asarray(checked), normalised * jnp.array(scales), normalised)

"""From a ground state to a `Run`."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from ..._support.compiling import QuickJit
from ..._support.tracing import one_cache
from ..._version import __version__
from ...model import Contact, Potential, System
from ...runs import NO_WIDTHS, Checkpoint, Errors, GroundState, Report, Run, Solution, width_names
from ...runs.tail import long_time_ratio, no_tail, tail_times
from ..basis import Gaussians, State
from ..integrals import Kernel, Operator
from ..observables import expectation, twin_energy, widths
from ..reports import Accuracy
from ..settings import Settings
from ..solvers import (
    Advance,
    Driven,
    Motion,
    Piece,
    Position,
    Release,
    compile_step,
    propagate,
    start_position,
)
from .sum_rule import final_speed, has_sum_rule

# A run is not trusted from the first stop at which one of these is passed.
LARGEST_DRIFT = 5e-3  # in ħω for each atom. Below it, the errors count the drift
LARGEST_CORRECTION = 2e-2  # in ħω for each atom
LARGEST_RESIDUAL = 0.4  # as a share of ‖TΨ‖, the kinetic term, at t = 0


class Stop(NamedTuple):
    """What is kept of each time at which the propagation stops."""

    position: Position
    widths: Array  # δr in each direction, and then δp
    energy_error: Array
    residual: Array


def expand(
    ground: GroundState,
    times: np.ndarray,
    settings: Settings,
    kernel: Kernel,
    checkpoint: Checkpoint,
    report: Report,
    advance: Advance = propagate,
    drive: list[Piece] | None = None,
    is_checked: bool = True,
) -> Solution:
    """Release or drive the ground state. Stop at the `times`, and at those that the tail needs.

    Unless it `is_checked`, only the widths count: it has no tail, and no residual.
    """
    system, frequency = ground.model.system, float(ground.model.trap.mean_frequency)
    kernel = kernel.on(system)
    motion = motion_for(
        Operator.hamiltonian(ground.potential, None, system.directions), settings, kernel
    )
    release = Release(motion, settings.stepper, ground.model.trap.frequencies, advance)
    course = release if drive is None else Driven(release, drive)
    tail = tail_times(times[-1], frequency, course.free_from)
    tail = tail if system.directions > 1 and is_checked else tail[:0]
    has_residual = is_checked and not isinstance(ground.potential, Contact)  # all at the cusp
    stop_times = _merged(times, tail)

    def state_at(position: Position) -> State:
        angle = settings.equations.subtracted(position.energy) * position.time
        weights, shapes = position.state
        centre = course.centre(float(position.time))
        return State(
            jnp.asarray(weights * np.exp(-1j * angle)), jnp.asarray(shapes), centre, system
        )

    def measure(position: Position) -> Stop:
        sizes = [widths(state_at(position), space, kernel) for space in ("position", "momentum")]
        motion = course.motion_at(float(position.time))
        error = expectation(kernel, motion.hamiltonian, position.state) - position.energy
        residual = _residual(motion, position.state) if has_residual else jnp.asarray(np.nan)
        return Stop(position, jnp.concatenate(sizes), error, residual)

    position = course.start(
        ground.state.gaussians, ground.release_energy + twin_energy(ground.state)
    )
    stops = jax.tree.map(lambda x: np.stack([x] * len(stop_times)), measure(position))
    position, stops, done = checkpoint.load((position, stops, 0))
    for index in range(done, len(stop_times)):
        steps = course.follow(position, stop_times[index])
        for position in steps:
            report("expansion", float(position.time) / times[-1])
            checkpoint.save_if_due((position, stops, index))
        for column, value in zip(*map(jax.tree.leaves, (stops, measure(position))), strict=True):
            column[index] = value
    checkpoint.save((position, stops, len(stop_times)))

    def at(wanted: np.ndarray | float) -> Stop:
        nearest = np.searchsorted(middles, wanted)
        return jax.tree.map(lambda column: column[nearest], stops)

    middles = (stop_times[1:] + stop_times[:-1]) / 2
    shown = at(times)
    states = tuple(state_at(at(time).position) for time in times)
    flown = np.column_stack([tail, at(tail).widths[:, : system.directions]])
    speed = None
    if len(tail) and has_sum_rule(system):
        speed = float(final_speed(*in_free_flight(ground, states[-1], float(times[-1]))))
    ratio, ratio_error = long_time_ratio(flown, speed)
    scale = frequency * ground.model.system.total
    kinetic = _kinetic_norm(kernel, ground.state.gaussians)
    shares = [
        stops.position.drift / (LARGEST_DRIFT * scale),
        np.abs(stops.position.correction) / (LARGEST_CORRECTION * scale),
        np.where(has_residual, stops.residual, 0) / (LARGEST_RESIDUAL * kinetic),
    ]
    accuracy = Accuracy(
        energy_error=shown.energy_error,
        energy_correction=shown.position.correction,
        residual=shown.residual,
        steps=shown.position.steps,
        limits_passed=jnp.array([_last_time_within(stop_times, share) for share in shares]),
        asymptotic_error=jnp.asarray(ratio_error),
    )
    run = Run(
        ground=ground,
        method=settings,
        times=jnp.asarray(times),
        states=states,
        **NO_WIDTHS | dict(zip(width_names(system.directions), shown.widths.T, strict=True)),
        asymptotic_aspect_ratio=jnp.asarray(ratio),
        energy_drift=position.drift,
        accuracy=accuracy,
        version=__version__,
        errors=Errors.unknown(ground.model, len(times)),
    )
    kept = no_tail(system)
    kept[: len(tail)] = flown
    return Solution(jax.tree.map(jnp.asarray, run), kept)


def in_free_flight(ground: GroundState, last: State, end: float) -> tuple[State, Potential]:
    """A state of a run's last flight, and the potential in it. After a release, the first state."""
    if ground.model.protocol is None:
        return ground.state, ground.potential
    return last, ground.model.potential(end)


def compile_expansion(
    potential: Potential, system: System, settings: Settings, kernel: Kernel, is_checked: bool
) -> None:
    """Compile what `expand` will call. That needs no ground state, so it can be done meanwhile."""
    shapes = np.tile(np.eye(system.coordinates), (settings.basis, system.directions, 1, 1))
    state = Gaussians(jnp.asarray(np.ones(settings.basis)), jnp.asarray(shapes))
    free = Operator.hamiltonian(potential, None, system.directions)
    motion = motion_for(free, settings, kernel.on(system))
    with kernel.device(), one_cache():
        position = start_position(motion, state, jnp.zeros(()))
        compile_step(motion, settings.stepper, position)
        if is_checked:
            _residual.prepare(motion, position.state)


def motion_for(hamiltonian: Operator, settings: Settings, kernel: Kernel) -> Motion:
    friction = settings.stepper.damping
    return Motion(kernel, hamiltonian, settings.equations, settings.regularisation, friction)


_residual = QuickJit(Motion.residual)


def _merged(times: np.ndarray, extra: np.ndarray) -> np.ndarray:
    """All times in order, without the extra ones that differ from a wanted one by rounding."""
    is_new = np.abs(extra[:, None] - times).min(axis=1) > 1e-9 * times[-1]
    return np.union1d(times, extra[is_new])


def _kinetic_norm(kernel: Kernel, state: Gaussians) -> float:
    weights, shapes = map(np.asarray, state)
    kinetic = Operator.kinetic_energy(kernel.system_of(shapes))
    (squares,) = kernel.numbers("squares", shapes, shapes, kinetic)
    return np.sqrt(np.vdot(weights, squares @ weights).real)


def _last_time_within(times: np.ndarray, shares: Array | np.ndarray) -> float:
    """The time before the first whose share of its limit is not below 1; inf if there is none."""
    passed = np.flatnonzero(~(shares < 1))
    return float(np.append(0.0, times)[passed[0]]) if len(passed) else np.inf

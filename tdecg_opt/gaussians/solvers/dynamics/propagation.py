"""Real time, one step after another."""

import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import diffrax
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Scalar

from ...._support.compiling import QuickJit
from ....errors import ConvergenceError
from ...basis import Gaussians, to_point
from .equations import Equations, Motion
from .precision import in_best_precision
from .restoration import Spread, restore_energy, restore_spread, spread_of
from .steppers import RKF45, Stages, Stepper

FIRST_STEP, SOUND_STEP = 1e-3, 1e-4
SMALLEST_OPTIMISED = 600  # parameters
SMALLEST_STEP, SMALLEST_MEAN_STEP = 1e-12, 1e-7  # as shares of the time to reach


class Position(NamedTuple):
    """How far a propagation has come: all that it needs to go on."""

    time: Scalar
    state: Gaussians
    energy: Scalar  # the first, and the work done since
    spread: Spread
    step_size: Scalar  # the next to try
    steps: Scalar
    rejections: Scalar
    drift: Scalar  # the largest energy error so far
    correction: Scalar  # the sum of what restoring the energy has added


_spread_of = QuickJit(spread_of)


def start_position(motion: Motion, state: Gaussians, energy: Scalar) -> Position:
    state = Gaussians(*(jnp.asarray(x, complex) for x in state))
    zero, count = jnp.zeros(()), jnp.zeros((), int)
    spread = _spread_of(motion.kernel, state)[0]
    return Position(
        zero, state, jnp.asarray(energy), spread, zero + FIRST_STEP, count, count, zero, zero
    )


def after_work(equations: Equations, position: Position, work: Scalar, moment: Scalar) -> Position:
    """Add `work` to the energy. `moment` is ∫ t dW, which keeps exp(−iEt) Ψ continuous."""
    weights = position.state.weights * jnp.exp(1j * equations.subtracted(moment))
    state = position.state._replace(weights=weights)
    return position._replace(state=state, energy=position.energy + work)


def propagate(
    motion: Motion,
    stepper: Stepper,
    position: Position,
    end: float,
    watch: Callable[[float, float, Stages], None] | None = None,
) -> Iterator[Position]:
    """Yield the position after each attempted step, until it is at time `end`.

    Python drives the loop, so that a run can show progress, be saved and be interrupted.
    `watch` gets the start, the end and the stages of each step that is kept.
    """
    motion, stepper, position = jax.tree.map(jnp.asarray, (motion, stepper, position))
    milestone = time = float(position.time)
    reach = max(abs(time), abs(end))  # on a way back the times are negative
    for attempt in itertools.count(1):
        if time >= end:
            return
        position, stages = attempt_quickly(motion, stepper, position, float(end))
        before, time = time, float(position.time)
        if watch is not None and time > before:
            watch(before, time, stages)
        is_stalled = not float(position.step_size) >= SMALLEST_STEP * reach
        if attempt % 1000 == 0 and stepper.fixed_step is None:
            mean, milestone = (time - milestone) / 1000, time
            if SOUND_STEP < mean < SMALLEST_MEAN_STEP * reach:
                raise ConvergenceError(
                    f"t = {reach:g} would take about {reach / mean:.0e} steps: ask for less time"
                )
            is_stalled |= mean < SMALLEST_MEAN_STEP * reach
        if is_stalled:
            raise ConvergenceError(
                f"the propagation stopped at t = {abs(time):.6g}: {stepper.stall}"
            )
        yield position


def attempt_quickly(
    motion: Motion, stepper: Stepper, position: Position, end: float
) -> tuple[Position, Stages]:
    """`attempt_step`, in single precision where that will do."""
    quick = in_best_precision(motion, stepper, position.state)
    reached, stages = attempt_step(quick, stepper, position, end)
    # The second point depends on the matrices at the start alone, so a smaller step would not help.
    if quick.single and not np.isfinite(np.asarray(stages.points)[1]).all():
        return attempt_step(motion, stepper, position, end)
    return reached, stages


def forced_step(motion: Motion, position: Position, end: float) -> Position:
    """One explicit step to `end`, whatever its error."""
    motion, stepper = jax.tree.map(jnp.asarray, (motion, RKF45(tolerance=1e9)))
    stepped = attempt_step(motion, stepper, position._replace(step_size=end - position.time), end)[
        0
    ]
    if float(stepped.time) != end:
        raise ConvergenceError(f"a step to t = {end:.6g} left a Gaussian that is not normalisable")
    return stepped


def compile_step(motion: Motion, stepper: Stepper, position: Position) -> None:
    """Compile the step that `propagate` will take for arguments of these shapes."""
    motion = in_best_precision(motion, stepper, position.state)
    _compiled(motion, position).prepare(
        *jax.tree.map(jnp.asarray, (motion, stepper, position)), 1.0
    )


def attempt_step(
    motion: Motion, stepper: Stepper, position: Position, end: float
) -> tuple[Position, Stages]:
    """One step toward `end`; or, if it is rejected, the same place with a smaller step size."""
    return _compiled(motion, position)(motion, stepper, position, end)


def _compiled(motion: Motion, position: Position) -> QuickJit:
    """Large matrices repay the time that full optimisation takes."""
    weights, shapes = position.state
    size = len(weights) * motion.kernel.system_of(shapes).parameters
    return _OPTIMISED if size >= SMALLEST_OPTIMISED else _QUICK


def _attempt(
    motion: Motion, stepper: Stepper, position: Position, end: float
) -> tuple[Position, Stages]:
    t0, y0 = position.time, to_point(position.state)
    wanted = position.step_size if stepper.fixed_step is None else stepper.fixed_step
    # Even steps up to the end leave no sliver, which would also be a poor guide to the next size.
    remaining = jnp.ceil((end - t0) / wanted - 1e-6)
    t1 = jnp.where(remaining <= 1, end, t0 + (end - t0) / remaining)
    y1, error, stages = stepper.stages(motion, t0, t1, y0)
    stayed = position._replace(rejections=position.rejections + 1)
    position = position._replace(state=motion.gaussians(y1))
    if motion.drive is not None:
        times = t0 + (t1 - t0) * stepper.tableau.nodes
        works = (
            (t1 - t0)
            * stepper.tableau.weights
            * jax.lax.map(lambda x: motion.power(*x), (times, stages.points))
        )
        position = after_work(motion.equations, position, works.sum(), works @ times)
        motion = motion.at(t1)

    tolerance = stepper.accuracy if stepper.fixed_step is None else 1.0
    state, spread, squares = position.state, position.spread, None
    if stepper.restore:
        state, spread, squares = restore_spread(motion.kernel, state, spread, t1 - t0)
    state, before, after = restore_energy(
        motion.kernel, motion.hamiltonian.minus(position.energy), state, squares, 10 * tolerance
    )
    is_finite = jnp.isfinite(after)
    if stepper.fixed_step is not None:
        is_kept, step_size = is_finite, wanted * is_finite
    else:
        error = jnp.where(is_finite, error, jnp.inf)
        controller = diffrax.PIDController(rtol=0, atol=tolerance, safety=0.85, factormax=2.0)
        # Without proportional and derivative terms it has no memory, so each step starts it anew.
        order = stepper.order(motion)
        _, fresh = controller.init(motion, t0, t1, y0, t1 - t0, None, stepper.func, order)
        is_kept, next_start, next_end, *_ = controller.adapt_step_size(
            t0, t1, y0, y1, None, error, order, fresh
        )
        step_size = next_end - next_start
        step_size = jnp.where(is_kept & (t1 == end), jnp.maximum(step_size, wanted), step_size)

    stepped = position._replace(
        time=t1,
        state=state,
        spread=spread,
        steps=position.steps + 1,
        drift=jnp.maximum(position.drift, jnp.abs(after)),
        correction=position.correction + after - before,
    )
    chosen = jax.tree.map(lambda a, b: jnp.where(is_kept, a, b), stepped, stayed)
    return chosen._replace(step_size=step_size), stages


_QUICK, _OPTIMISED = QuickJit(_attempt, level=1), QuickJit(_attempt, level=None)

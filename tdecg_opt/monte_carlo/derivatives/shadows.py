"""Forward mode: a state a small step away takes the run's own steps, on the run's own walkers."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import PyTree

from ...runs import WIDTHS, GroundState, Run
from ...runs.derivatives.rule import difference
from ..observables.state import ShadowState
from ..stages.course import Course
from ..stages.errors import beyond_noise
from ..stages.results import run_from
from ..walkers.sums import PATTERNS, noise_patterns
from .response import displaced

# The errors of a slope. The walkers also steer a flight, which their scatter does not show. The
# ansatz misses a share of each width's largest slope so far, and of the slope itself.
STEERING = 1.5
OF_A_WIDTH, OF_THE_SLOPE = 0.03, 0.02


class ForwardSlope(NamedTuple):
    """The slope of a value in one number, and independent shifts by which it may be off."""

    slope: PyTree
    shifts: list[PyTree]

    @classmethod
    def of(
        cls, function: Callable[[Any], PyTree], value: PyTree, family: list[Any], step: float
    ) -> "ForwardSlope":
        """From the result a step away, and then that with each of its shifts."""
        own, *others = map(function, family)
        slope = difference(value, value, own, step)
        shifts = [difference(value, own, other, step) for other in others]
        return cls(slope, [*shifts, jax.tree.map(lambda x: OF_THE_SLOPE * x, slope)])

    @property
    def error(self) -> PyTree:
        return jax.tree.map(lambda *each: np.linalg.norm(each, axis=0), *self.shifts)


def run_shadows(run: Run, course: Course, shadow: Course, grounds: list[GroundState]) -> list[Run]:
    """The shadow's run, and then that with each shift. `grounds` are its `ground_shadows`."""
    own, other, times = course.moments, shadow.moments, np.asarray(run.times)
    low = run_from(course, run.method, times)

    def moved(ground: GroundState, replica: int | None, **shifts: np.ndarray) -> Run:
        fields = {name: getattr(other, name) + x[:, None] for name, x in shifts.items()}
        flight = shadow.flight._replace(moments=other._replace(**fields))
        high = run_from(Course(flight, shadow.centre.stretches, ground), run.method, times)
        each = zip(run.states, high.states, strict=True)
        states = tuple(ShadowState.beside(*pair, replica) for pair in each)
        high = dataclasses.replace(high, states=states)
        return displaced(run, low, high, (*WIDTHS, "asymptotic_aspect_ratio"))

    logs, momenta = (
        noise_patterns((getattr(other, name) - getattr(own, name)).swapaxes(0, 1))
        for name in ("logs", "momenta")
    )
    first = np.log(
        [each.convergence.forces[:2] / grounds[0].convergence.forces[:2] for each in grounds]
    )
    noisy = [
        moved(grounds[1 + k], k, logs=STEERING * logs[k] + first[1 + k], momenta=momenta[k])
        for k in range(PATTERNS)
    ]
    largest = np.maximum.accumulate(np.abs((other.logs - own.logs).mean(axis=1)))
    gaps = beyond_noise(course.averaged(other.gaps - own.gaps))  # between two measures of a width
    doubt = np.hypot(OF_A_WIDTH * largest, gaps)
    missed = [moved(grounds[0], None, logs=doubt * axis) for axis in np.eye(2)]
    return [moved(grounds[0], None), *noisy, *missed]

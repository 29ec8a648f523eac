"""Models and drives that are a small step away from those of a run."""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import numpy as np
from jax.flatten_util import ravel_pytree
from numpy.polynomial import chebyshev

from ...model import Model, Potential
from ...runs import GroundState, unit_steps
from ...runs.derivatives.pullback import (
    JUMP_SIGNS,
    calibrations_along,
    check_stages,
    jumps_of,
    pushed_forward,
)
from ...runs.drive import DEGREE, NODES, Stretch, free_flight, nodes_between
from ..solvers.spans import Span
from ..stages.results import hamiltonian_of

# Of a `unit_steps`: linear to a per cent, yet far above the rounding of single precision. A number
# of a protocol acts for a short time, so it takes a larger share.
OF_THE_START, OF_A_PROTOCOL = 0.2, 0.5


class Nudge(NamedTuple):
    """The model with this one of its numbers raised by the `step`, and its potential."""

    number: int
    step: float
    model: Model
    potential: Potential

    def change_from(self, ground: GroundState) -> np.ndarray:
        """The change of the numbers of the ground state's Hamiltonian."""
        own = hamiltonian_of(self.model, self.potential)
        return np.subtract(own.numbers, hamiltonian_of(ground.model, ground.potential).numbers)


def nudges_of(ground: GroundState, indices: Sequence[int], scale: float = 1.0) -> list[Nudge]:
    (numbers, rebuild), units = (
        ravel_pytree(ground.model),
        ravel_pytree(unit_steps(ground.model))[0],
    )
    nudges = []
    for index in indices:
        moves_start = index < numbers_of_the_start(ground.model)
        step = scale * (OF_THE_START if moves_start else OF_A_PROTOCOL) * abs(float(units[index]))
        model = rebuild(np.array(numbers) + step * (np.arange(len(numbers)) == index))
        potential = ground.potential
        if moves_start:
            potential = model.potential_for({}, near=potential)
        nudges.append(Nudge(index, step, model, potential))
    return nudges


def numbers_of_the_start(model: Model) -> int:
    """How many of the model's numbers its ground state depends on. They come first."""
    return sum(np.size(leaf) for leaf in jax.tree.leaves(model.undriven()))


def with_nudges(spans: list[Span], ground: GroundState, nudges: Sequence[Nudge]) -> list[Span]:
    """The spans with a shadow's drive for each nudge, to first order in its step."""
    model, stretches, end = ground.model, [span.own for span in spans], spans[-1].own.end
    if model.protocol is None or not end:
        others = (free_flight(nudge.model, nudge.potential, end) for nudge in nudges)
        return [spans[0]._replace(stretches=(*stretches, *others))]
    check_stages(model, stretches)
    times = np.concatenate([nodes_between(each.start, each.end) for each in stretches])
    calibrations = calibrations_along(model, ground.potential, stretches).at(times)
    numbers = ravel_pytree(model)[0]
    changes = np.array([ravel_pytree(nudge.model)[0] - numbers for nudge in nudges])
    drives = [
        map(
            _changed, stretches, np.split(pushed_forward(model, times, calibrations, x), len(spans))
        )
        for x in changes
    ]
    jumps, found = jumps_of(model, end), []
    for span, *others in zip(spans, *drives, strict=True):
        pulses = [
            np.outer(changes @ jump.slopes, JUMP_SIGNS @ jump.sides.numbers)
            for jump in jumps
            if np.isclose(jump.time, span.own.start, 1e-9, 0)
        ]
        found.append(
            Span(span.since, (span.own, *others), tuple(np.sum(pulses, axis=0)) if pulses else ())
        )
    return found


def _changed(stretch: Stretch, at_nodes: np.ndarray) -> Stretch:
    change = chebyshev.chebfit(NODES, np.asarray(at_nodes - at_nodes[0]), DEGREE)
    change[0] += at_nodes[0]  # so a constant stays one
    return stretch._replace(series=stretch.series.like(stretch.series.numbers + change))

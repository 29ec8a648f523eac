"""The pieces of a drive as a flight takes them, and the length of its steps."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...model import Model, Potential
from ...runs.drive import Stretch, free_flight, stretches_of
from ...runs.execution.cost import check_steps

USUAL = 0.02  # a step over the time since the last break
EARLY = 1.6  # which counts as no less than this over the trap's highest frequency
LONGEST, LATE = 0.15, 0.015  # in 1/ω, and later over the time
IN_A_TRAP = 0.05  # a step times the highest frequency, or the rate at which the cloud grows
# Steps in a stretch, for each degree of its polynomials: after a break, and after a mere knot.
FOR_A_DEGREE = 8, 3
MOST_STEPS = 50_000


class Span(NamedTuple):
    """A stretch of the drive, for a run and for its shadows.

    Attributes:
        since: the last *break*, where a stage began or the Hamiltonian jumped. The steps start anew
            there.
        stretches: the run's own, and then one for each shadow.
        pulses: for each shadow whose jump comes later, ∫ δH dt over that delay; or else none.
    """

    since: float
    stretches: tuple[Stretch, ...]
    pulses: tuple[np.ndarray, ...] = ()

    @property
    def own(self) -> Stretch:
        return self.stretches[0]

    def in_first_step(self, step: float) -> "Span":
        """The span whose shadows feel their pulses, spread over a step of this length."""
        stretches = list(self.stretches)
        for place, pulse in enumerate(self.pulses, 1):
            series = np.array(stretches[place].series.numbers)
            series[0] += pulse / step
            stretches[place] = stretches[place]._replace(series=self.own.series.like(series))
        return self._replace(stretches=tuple(stretches))

    def usual_step(self, frequencies: np.ndarray, time: float, growth: float = 0) -> float:
        """It follows the time since the last break, the trap, the cloud and the protocol."""
        stretch, since = self.own, time - self.since
        early = USUAL * (EARLY / frequencies.max() + since)
        late = max(LONGEST / frequencies.prod() ** 0.5, LATE * since)
        rate = max(np.sqrt(np.abs(stretch.squared_frequencies(time)).max()), growth, 1e-300)
        sizes = np.abs(stretch.series.numbers)
        is_needed = sizes > 1e-3 * sizes.max(axis=0)
        degree = np.append(0, np.flatnonzero(is_needed.any(axis=1)))[-1]
        count = degree * FOR_A_DEGREE[stretch.start > self.since]
        smooth = (stretch.end - stretch.start) / count if count else np.inf
        return float(min(early, late, IN_A_TRAP / rate, smooth))


def spans_of(model: Model, potential: Potential, end: float) -> list[Span]:
    """The Hamiltonian from 0 to `end`: the protocol's, or else that of a free flight."""
    if model.protocol is None or not end:
        return [Span(0.0, (free_flight(model, potential, end),))]
    stretches = stretches_of(model, potential, end)
    stages = np.array([0, *(time for _, time, *_ in model.protocol.boundaries(model.channels()))])
    spans = [Span(0.0, (stretches[0],))]
    for before, stretch in itertools.pairwise(stretches):
        sides = before.at(before.end).numbers, stretch.at(stretch.start).numbers
        is_break = np.abs(stages - stretch.start).min() < 1e-9 * end or not np.allclose(
            *sides, 1e-5
        )
        spans.append(Span(stretch.start if is_break else spans[-1].since, (stretch,)))
    return spans


def span_after(spans: Sequence[Span], time: float) -> Span:
    """The one that holds the step from this time on; or the last."""
    return next((span for span in spans if span.own.end > time), spans[-1])


def expected_steps(frequencies: np.ndarray, spans: Sequence[Span], factor: float) -> int:
    """It refuses too many. The more there are, the more of them it counts at once."""
    count = 0
    for span in spans:
        time, own = span.own.start, 0
        while time < span.own.end and own < 1e15:
            stride = 1 + own // 200
            time += stride * factor * span.usual_step(frequencies, time)
            own += stride
        count += own
    check_steps(count, MOST_STEPS)
    return count

"""The time and the memory that a run will take, before it starts."""

import statistics
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import jax

from ...errors import TooLargeError

START_UP = 10.0  # seconds, mostly to compile
RESIDENT = 0.75e9  # bytes
LONG_PROBE = 5.0  # seconds. It is not repeated, since compiling is a small part of it


class Cost(NamedTuple):
    """A job's seconds and bytes on this machine as it is loaded now, to a factor of two."""

    ground_state: float
    step: float
    steps: int
    memory: float

    @property
    def total(self) -> float:
        return START_UP + self.ground_state + self.step * self.steps

    def as_dict(self) -> dict[str, Any]:
        return self._asdict() | {"total": self.total}

    def __str__(self) -> str:
        steps = f", then {self.steps} steps of {self.step:.2g} s" if self.steps > 0 else ""
        parts = f"{duration(self.ground_state)} for the ground state{steps}"
        return f"about {duration(self.total)} ({parts}) and {self.memory / 1e9:.1f} GB"


def check_steps(count: float, most: int) -> None:
    """Refuse a flight that would take weeks."""
    if count > most:
        raise TooLargeError(
            f"this run would take about {count:.0e} time steps, and the limit is {most:,}: ask for "
            "less time, or take longer steps"
        )


def probe_seconds(function: Callable[[], object]) -> float:
    def once() -> float:
        start = time.perf_counter()
        jax.block_until_ready(function())
        return time.perf_counter() - start

    first = once()
    return first if first > LONG_PROBE else statistics.median(once() for _ in range(3))


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"

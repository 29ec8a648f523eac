"""The ways in which one number can change with time."""

import abc
from collections.abc import Sequence
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Scalar, ScalarLike

from ..._support.checks import check_finite, check_positive, real_array
from ..._support.summary import Described
from ..._support.tracing import is_traced
from ...errors import InputError
from ..amounts import amount, bare_number, check_units_of, listed_times, own_number, own_times
from ..lab import Lab

Amount = ScalarLike | str
MOST_KNOTS = 5000
VALUES = "to", "amplitude", "values"  # the fields that are in the unit of their channel


class Stage(Described):
    """One stretch of a `Protocol`. Subclass it for a course of your own:

    >>> class Decay(Stage):
    ...     rate: float
    ...     def __call__(self, time, start):
    ...         return start * jnp.exp(-self.rate * time)

    Its fields are parameters, which can be differentiated, fitted and designed. It lasts for ever,
    unless it has a field `duration`. A pulse is found if it lasts a hundred-thousandth of the run,
    or if fields hold its time; give any other its `breaks`.

    If the model has a `Lab`, a time or a frequency may have a unit, as in "50us" or "4kHz". So may
    the value of a channel that is a frequency, a depth or a binding energy.
    """

    @abc.abstractmethod
    def __call__(self, time: Scalar, start: Scalar) -> Scalar:
        """The value at a time since the stage began, if it was `start` just before."""

    def check(self) -> None:
        """Raise an `InputError` if a field is not valid."""
        name = type(self).__name__
        for path, leaf in jax.tree.leaves_with_path(self):
            check_finite(f"each number of a {name}", bare_number(leaf, _role(path)))
        if (duration := getattr(self, "duration", None)) is not None:
            check_positive(f"the duration of a {name}", bare_number(duration, "duration"))

    def length(self) -> Scalar | float | None:
        """None stands for ever."""
        return getattr(self, "duration", None)

    def breaks(self, until: float) -> np.ndarray:
        """Times between which the course is sampled apart, so that no short pulse is missed."""
        return np.arange(0.0, until)

    def natural_steps(self, step: ScalarLike) -> "Stage":
        """A small change of each field, if `step` is one of the value."""
        return jax.tree.map(lambda x: 0.01 * jnp.where(x == 0, 1, jnp.abs(x)), self)


class _Smooth(Stage):
    def breaks(self, until: float) -> np.ndarray:
        return np.zeros(0)


class Hold(_Smooth):
    """No change; by default for ever."""

    duration: Scalar | None

    def __init__(self, duration: Amount | None = None) -> None:
        self.duration = None if duration is None else amount("duration", duration)
        self.check()

    def __call__(self, time: Scalar, start: Scalar) -> Scalar:
        return start


class Quench(_Smooth):
    """A jump, which takes no time."""

    to: Scalar

    def __init__(self, to: Amount) -> None:
        self.to = amount("to", to)
        self.check()

    def __call__(self, time: Scalar, start: Scalar) -> Scalar:
        return self.to

    def length(self) -> float:
        return 0.0

    def natural_steps(self, step: ScalarLike) -> Stage:
        return Quench(step)


class Ramp(_Smooth):
    """A straight line; or if `smooth`, half a cosine, which starts and ends at rest."""

    to: Scalar
    duration: Scalar
    smooth: bool = eqx.field(static=True)

    def __init__(self, to: Amount, duration: Amount, smooth: bool = False) -> None:
        if not isinstance(smooth, bool):
            raise InputError(f"smooth must be true or false, not {smooth!r}")
        self.to = amount("to", to)
        self.duration = amount("duration", duration)
        self.smooth = smooth
        self.check()

    def __call__(self, time: Scalar, start: Scalar) -> Scalar:
        share = time / self.duration
        share = jnp.sin(jnp.pi / 2 * share) ** 2 if self.smooth else share
        return (1 - share) * start + share * self.to

    def natural_steps(self, step: ScalarLike) -> Stage:
        return Ramp(step, 0.01 * self.duration, self.smooth)


class Modulate(_Smooth):
    """Adds `amplitude` · sin(`frequency` · t); by default for ever."""

    amplitude: Scalar
    frequency: Scalar
    duration: Scalar | None

    def __init__(
        self, amplitude: Amount, frequency: Amount, duration: Amount | None = None
    ) -> None:
        self.amplitude = amount("amplitude", amplitude)
        self.frequency = amount("frequency", frequency)
        self.duration = None if duration is None else amount("duration", duration)
        self.check()

    def __call__(self, time: Scalar, start: Scalar) -> Scalar:
        return start + self.amplitude * jnp.sin(self.frequency * time)

    def natural_steps(self, step: ScalarLike) -> Stage:
        # Both shift a phase, so they do not grow with their numbers.
        duration = None if self.duration is None else jnp.minimum(0.01 * self.duration, 0.01)
        return Modulate(jnp.asarray(step) / 3, 0.005, duration)


class Through(Stage):
    """Straight lines through `values`, at `times` since the stage began. It ends with the last.

    Unless the first time is 0, the first line comes from the value before.
    """

    times: tuple[float, ...] = eqx.field(static=True)
    values: Float[Array, " times"]

    def __init__(
        self, times: ArrayLike | Sequence[float | str], values: ArrayLike | Sequence[Amount]
    ) -> None:
        if is_traced(times):
            raise InputError("the times of a Through are fixed: to vary them, take several Ramps")
        times = listed_times(times)
        own: Any = times if _has_text(times) else real_array("times", times, ndim=1).tolist()
        self.times = tuple(own)
        own = [amount("values", x) for x in values] if _has_text(values) else None  # pyright: ignore[reportGeneralTypeIssues]
        self.values = own if _has_text(own) else real_array("values", values, ndim=1)
        self.check()

    def __call__(self, time: Scalar, start: Scalar) -> Scalar:
        skipped = int(self.times[0] == 0)
        times, values = jnp.array((0.0, *self.times)), jnp.append(start, self.values)
        return jnp.interp(time, times[skipped:], values[skipped:])

    def check(self) -> None:
        super().check()
        if not 0 < len(self.times) == len(self.values):
            raise InputError("a Through needs one value for each time, and at least one")
        if len(self.times) > MOST_KNOTS:
            raise InputError(f"a Through takes {MOST_KNOTS:,} times, not {len(self.times):,}")
        if _has_text(self.times):
            check_units_of(self.times)
        elif not (self.times[0] >= 0 and np.all(np.diff([*self.times, np.finfo(float).max]) > 0)):
            raise InputError(f"the times of a Through must rise from 0 or more, not {self.times}")

    def length(self) -> float:
        return self.times[-1]

    def breaks(self, until: float) -> np.ndarray:
        return np.array(self.times)

    def natural_steps(self, step: ScalarLike) -> Stage:
        return Through(self.times, jnp.full(len(self.times), step))


STAGES: tuple[type[Stage], ...] = (Hold, Quench, Ramp, Modulate, Through)


def has_units(stage: Stage) -> bool:
    return _has_text([*jax.tree.leaves(stage), *(stage.times if type(stage) is Through else ())])


def in_own_units(stage: Stage, lab: Lab | None, channel: str, unit: ScalarLike) -> Stage:
    """`unit` is that of the interaction's strength, in which a binding energy is held."""

    def converted(path: tuple, leaf: object) -> Any:
        if not isinstance(leaf, str):
            return leaf
        if (role := _role(path)) not in VALUES:
            return jnp.asarray(own_number(leaf, role, lab))
        if channel == "binding_energy":
            return jnp.asarray(own_number(leaf, "energy", lab) / unit)
        return jnp.asarray(own_number(leaf, channel, lab))

    found: Any = jax.tree.map_with_path(converted, stage)
    return Through(own_times(found.times, lab), found.values) if type(stage) is Through else found


def _has_text(values: Any) -> bool:
    return isinstance(values, list | tuple) and any(isinstance(each, str) for each in values)


def _role(path: tuple) -> str:
    return jax.tree_util.keystr(path).lstrip(".").partition("[")[0]

"""The ways in which one number can change with time."""

import abc
from collections.abc import Sequence

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Scalar, ScalarLike

from ..._checks import check_finite, check_positive, real_array
from ..._summary import Described
from ..._tracing import is_traced
from ...errors import InputError


class Stage(Described):
    """One stretch of a `Protocol`. Subclass it for a course of your own:

    >>> class Decay(Stage):
    ...     rate: float
    ...     def __call__(self, time, start):
    ...         return start * jnp.exp(-self.rate * time)

    Its fields are parameters, which can be differentiated, fitted and designed. It lasts for ever,
    unless it has a field `duration`. A pulse is found if it lasts a hundred-thousandth of the run,
    or if fields hold its time; give any other its `breaks`.
    """

    @abc.abstractmethod
    def __call__(self, time: Scalar, start: Scalar) -> Scalar:
        """The value at a time since the stage began, if it was `start` just before."""

    def check(self) -> None:
        """Raise an `InputError` if a field is not valid."""
        name = type(self).__name__
        for leaf in jax.tree.leaves(self):
            check_finite(f"each number of a {name}", leaf)
        if (duration := getattr(self, "duration", None)) is not None:
            check_positive(f"the duration of a {name}", duration)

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

    def __init__(self, duration: ScalarLike | None = None) -> None:
        self.duration = None if duration is None else real_array("duration", duration)
        self.check()

    def __call__(self, time: Scalar, start: Scalar) -> Scalar:
        return start


class Quench(_Smooth):
    """A jump, which takes no time."""

    to: Scalar

    def __init__(self, to: ScalarLike) -> None:
        self.to = real_array("the value to quench to", to)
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

    def __init__(self, to: ScalarLike, duration: ScalarLike, smooth: bool = False) -> None:
        if not isinstance(smooth, bool):
            raise InputError(f"smooth must be true or false, not {smooth!r}")
        self.to = real_array("the value to ramp to", to)
        self.duration = real_array("duration", duration)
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
        self, amplitude: ScalarLike, frequency: ScalarLike, duration: ScalarLike | None = None
    ) -> None:
        self.amplitude = real_array("amplitude", amplitude)
        self.frequency = real_array("frequency", frequency)
        self.duration = None if duration is None else real_array("duration", duration)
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
        self, times: ArrayLike | Sequence[float], values: ArrayLike | Sequence[ScalarLike]
    ) -> None:
        if is_traced(times):
            raise InputError("the times of a Through are fixed: to vary them, take several Ramps")
        self.times = tuple(real_array("times", times, ndim=1).tolist())
        self.values = real_array("values", values, ndim=1)
        self.check()

    def __call__(self, time: Scalar, start: Scalar) -> Scalar:
        skipped = int(self.times[0] == 0)
        times, values = jnp.array((0.0, *self.times)), jnp.append(start, self.values)
        return jnp.interp(time, times[skipped:], values[skipped:])

    def check(self) -> None:
        super().check()
        if not 0 < len(self.times) == len(self.values):
            raise InputError("a Through needs one value for each time, and at least one")
        if not (self.times[0] >= 0 and np.all(np.diff([*self.times, np.finfo(float).max]) > 0)):
            raise InputError(f"the times of a Through must rise from 0 or more, not {self.times}")

    def length(self) -> float:
        return self.times[-1]

    def breaks(self, until: float) -> np.ndarray:
        return np.array(self.times)

    def natural_steps(self, step: ScalarLike) -> Stage:
        return Through(self.times, jnp.full(len(self.times), step))


STAGES: tuple[type[Stage], ...] = (Hold, Quench, Ramp, Modulate, Through)

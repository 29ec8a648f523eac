"""What is done to the trap and the interaction from t = 0 on."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Scalar, ScalarLike

from ..._support.checks import check_type
from ..._support.summary import Described
from ..._support.tracing import is_traced
from ...errors import InputError
from ..lab import Lab
from .stages import STAGES, Quench, Stage, Through, has_units, in_own_units

FREQUENCY_CHANNELS = ("omega_x", "omega_y")
TRAP_CHANNELS = ("trap", *FREQUENCY_CHANNELS)
TABULATED_POINTS, PROBES = 1001, 200_001
MOST_STAGES = 500


class Protocol(Described):
    """What happens from t = 0 on: a `Stage` or a list for each channel. A number is a `Quench`.

    The channels are:
        `omega_x`, `omega_y`, `omega_z`: the trap's frequencies, as far as it has them;
        `depth`: that of a `Tweezer`, at the same frequencies;
        `trap`: a factor on all frequencies, which starts at 1. A depth goes with its square;
        `strength`: a factor on the potential, which starts at 1;
        any number of the model's interaction, such as `ln_kf_a`. kF stays that of the first trap.

    Each starts from the model's value, and keeps its last one. What is not named is held, except
    that a protocol which names nothing of the trap releases it at t = 0.

    >>> import tdecg_opt as td
    >>> momentum_imaging = td.Protocol(strength=0)
    >>> squeeze = td.Protocol(trap=[td.Ramp(2, duration=1), td.Hold(0.5), td.Quench(0)])
    >>> print(*td.Model((1, 1), td.Trap(1, 2), protocol=squeeze).frequencies(0.5))
    1.5 3.0
    """

    channels: dict[str, tuple[Stage, ...]]

    def __init__(self, /, **channels: Stage | Sequence[Stage] | ScalarLike) -> None:
        check_stage_count(channels)
        self.channels = {name: _stages(channels[name]) for name in sorted(channels)}
        self.check()
        for name, stages in self.channels.items():
            if any(type(a) is type(b) is Quench for a, b in itertools.pairwise(stages)):
                raise InputError(
                    f"{name} has two jumps at one instant, of which the first would do nothing. A "
                    "list holds stages in time: put a Hold between them; or for a new trap, name "
                    "omega_x and omega_y"
                )

    def __repr__(self) -> str:
        channels = (f"{name}={list(stages)}" for name, stages in self.channels.items())
        return f"Protocol({', '.join(channels)})"

    def check(self) -> None:
        for name, stages in self.channels.items():
            if not stages:
                raise InputError(f"{name} needs at least one stage")
            for stage in stages:
                check_type(f"each stage of {name}", stage, Stage, "Ramp(to=1.0, duration=2.0)")
                stage.check()
            if any(stage.length() is None for stage in stages[:-1]):
                raise InputError(f"only the last stage of {name} may be without a duration")

    def values(
        self, starts: Mapping[str, Scalar], time: ScalarLike, of_trap: Sequence[str] = TRAP_CHANNELS
    ) -> dict[str, Scalar]:
        """Every channel of `starts` at this time; at a jump, after it."""
        values, time = dict(starts), jnp.asarray(time)
        if not self.channels.keys() & of_trap:
            values["trap"] = jnp.zeros(())
        for name, stages in self.channels.items():
            for stage, begin, start in _timeline(stages, starts[name]):
                value = stage(jnp.clip(time - begin, 0, stage.length()), start)
                values[name] = jnp.where(time >= begin, value, values[name])
        return values

    def boundaries(self, starts: Mapping[str, Scalar]) -> Iterator[tuple[str, Any, Scalar, Scalar]]:
        """Where each stage begins: its channel, the time, and the values just before and after."""
        for name, stages in self.channels.items():
            for stage, begin, start in _timeline(stages, starts[name]):
                yield name, begin, start, stage(jnp.zeros(()), start)

    @property
    def duration(self) -> Any:
        """When the last stage that has a duration ends: a float, unless JAX traces a duration."""
        channels = without_units(self, None).channels
        lengths = ([stage.length() for stage in stages] for stages in channels.values())
        ends = [0.0, *(sum((x for x in each if x is not None), 0.0) for each in lengths)]
        return jnp.max(jnp.array(ends)) if is_traced(ends) else max(map(float, ends))

    @property
    def has_own_stages(self) -> bool:
        return any(type(each) not in STAGES for stages in self.channels.values() for each in stages)

    def probes(self, end: float) -> np.ndarray:
        """Where to look for a pulse in a stage of the user's own, up to `end`.

        That is on a fine grid, and at each time that the stage's numbers might name.
        """
        times = [np.linspace(0, end, PROBES)]
        for stages in self.channels.values():
            begin = 0.0
            for stage in stages:
                own = np.concatenate([[0.0], *map(np.ravel, jax.tree.leaves(stage))])[:100]
                times += [begin + own[:, None] + own / 2, begin + (own[:, None] + own) / 2]
                begin += _length(stage, 0.0)
        return np.unique(np.clip(np.concatenate(list(map(np.ravel, times))), 0, end))

    def breaks(self, end: float) -> np.ndarray:
        """The times from 0 to `end` at which something may jump or bend."""
        times = [0.0, end]
        for stages in self.channels.values():
            begin = 0.0
            for stage in stages:
                length = _length(stage, np.inf)
                times += [*(begin + stage.breaks(min(length, end - begin))), begin + length]
                begin += length
        times = np.unique(np.clip(times, 0, end))
        # Sums of durations that should agree may differ by rounding.
        return times[np.append(np.diff(times) > 1e-12 * end, True)]

    def tabulated(self, starts: Mapping[str, Scalar], end: float) -> "Protocol":
        """The protocol with the user's own stages as `Through`, which a file can hold."""

        def plain(stage: Stage, begin: Scalar | float, start: Scalar) -> Stage:
            if type(stage) in STAGES:
                return stage
            times = jnp.linspace(0, _length(stage, max(float(end - begin), 1.0)), TABULATED_POINTS)
            return Through(times, jax.vmap(lambda time: stage(time, start))(times))

        return Protocol(
            **{
                name: [plain(*each) for each in _timeline(stages, starts[name])]
                for name, stages in self.channels.items()
            }
        )


def check_stage_count(channels: Mapping[str, object]) -> None:
    """Refuse too many before any is made."""
    count = sum(len(each) if isinstance(each, list | tuple) else 1 for each in channels.values())
    if count > MOST_STAGES:
        raise InputError(
            f"the protocol has {count:,} stages, and the limit is {MOST_STAGES}: give a long "
            "course as one Through, and a periodic one as a Modulate"
        )


def without_units(protocol: Protocol, lab: Lab | None, unit: ScalarLike = 1.0) -> Protocol:
    """The protocol with plain numbers alone. `unit` is that of the interaction's strength."""
    if not any(has_units(each) for stages in protocol.channels.values() for each in stages):
        return protocol
    channels = {
        name: tuple(in_own_units(stage, lab, name, unit) for stage in stages)
        for name, stages in protocol.channels.items()
    }
    return eqx.tree_at(lambda own: own.channels, protocol, channels)


def _stages(given: object) -> tuple[Stage, ...]:
    listed = given if isinstance(given, list | tuple) else [given]
    return tuple(each if isinstance(each, Stage) else _quench(each) for each in listed)


def _quench(value: Any) -> Stage:
    if callable(value):
        raise InputError(f"a course of your own must be a subclass of Stage, not {value!r}")
    return Quench(value)


def _length(stage: Stage, endless: float) -> float:
    return endless if (length := stage.length()) is None else float(length)


def _timeline(
    stages: Sequence[Stage], start: Scalar
) -> Iterator[tuple[Stage, Scalar | float, Scalar]]:
    """Each stage, with when it begins and the value that it starts from."""
    begin = 0.0
    for stage in stages:
        yield stage, begin, start
        if (length := stage.length()) is not None:
            begin, start = begin + length, stage(jnp.asarray(length), start)

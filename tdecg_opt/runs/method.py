"""What a method must answer, and how one is chosen. docs/developing.md says how to add one."""

import abc
import contextlib
import dataclasses
import difflib
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Self

import equinox as eqx
import numpy as np
from jaxtyping import Array, PyTree

from .._support.checks import check_type
from .._support.summary import Described
from ..errors import InputError, OptionError
from ..model import Model
from .execution.checkpoints import Checkpoint
from .execution.cost import Cost
from .execution.progress import Report
from .records import recordable
from .reports import FlightReport, SearchReport
from .results import GroundState, Run
from .state import Wavefunction

# By their names; the first that suits a model is its default.
METHODS: dict[str, type["Method"]] = {}


class Solution(NamedTuple):
    """A result, and whatever else the method's own derivatives need of the run."""

    result: Run | GroundState
    tail: Any


class Near(NamedTuple):
    """The ground state of a model close by. A search from it has less noise than a new one."""

    ground: GroundState


# The ground state of the model under any protocol, one to search from, or nothing.
Start = GroundState | Near | None


class Tools(NamedTuple):
    """What a job lends to a method.

    Attributes:
        checkpoint: gives that of a stage, from its name and all that it depends on.
        with_errors: whether they are wanted. A run inside a derivative or a fit goes without.
    """

    checkpoint: Callable[..., Checkpoint]
    report: Report
    with_errors: bool


class Method(Described):
    """A way to solve a model, with its own options: `CorrelatedGaussians` or `MonteCarlo`."""

    name: ClassVar[str]  # its key in METHODS, and what --method takes
    short_forms: ClassVar[tuple[str, ...]] = ("seed",)  # the options that a verb takes by name too
    reports: ClassVar[tuple[type[SearchReport], type[FlightReport]]]
    seed: int = eqx.field(static=True, default=0)

    def __init_subclass__(cls, **more: Any) -> None:
        super().__init_subclass__(**more)
        if "name" in vars(cls):
            METHODS[cls.name] = cls
            recordable(cls)

    @abc.abstractmethod
    def refusal(self, model: Model) -> str:
        """Why it cannot solve the model; empty if it can."""

    @abc.abstractmethod
    def settled(self, model: Model, is_moving: bool = True) -> Self:
        """Checked, and with the default that suits the model in place of each None."""

    @abc.abstractmethod
    def solve(self, model: Model, times: np.ndarray | None, start: Start, tools: Tools) -> Solution:
        """The run; or without times, the ground state."""

    @abc.abstractmethod
    def placeholder(self, model: Model, times: Array | None) -> Solution:
        """A solution with the right shapes and types, which JAX needs before there is one."""

    @abc.abstractmethod
    def estimate(self, model: Model, times: np.ndarray | None) -> Cost:
        """What `solve` will cost on this machine."""

    @abc.abstractmethod
    def rungs(self) -> dict[str, list[Any]]:
        """For `converge`: its own value of each setting, and then those to compare it with."""

    @abc.abstractmethod
    def state_from(self, arrays: Mapping[str, Array], model: Model) -> Wavefunction:
        """One that a file has kept."""

    @abc.abstractmethod
    def derivative(self) -> Any:
        """The rule that `Automatic` stands for."""

    @abc.abstractmethod
    def time_columns(
        self, run: Run, function: Callable[[Any], PyTree], indices: Sequence[int]
    ) -> list[PyTree]:
        """The slope of a function of the run, in each of its times that has one of the indices."""

    def contact(self, ground: GroundState) -> float:
        """Tan's, for a file that lacks it."""
        return np.nan

    def changed(self, **changes: Any) -> Self:
        """With other values of its fields, or of its `rungs`."""
        return dataclasses.replace(self, **changes)

    def variants(self) -> list[dict[str, Any]]:
        """The changes that give a fit its error: the coarsest size, and the next seed."""
        size, values = next(iter(self.rungs().items()))
        return [{size: values[-1]}, {"seed": self.seed + 1}]

    def recorded(self) -> Self:
        """As a result keeps it: without what belongs to a machine, or to one call."""
        return self

    def summary(self) -> dict[str, Any]:
        """Its lines in a printed result."""
        return {"method": self.name, "seed": self.seed}

    def is_open(self, model: Model) -> bool:
        """Whether the shapes of a result are known only once the model is `resolved`."""
        return False

    def resolved(self, model: Model, tools: Tools) -> Model:
        """With the parity in which it starts, and the place of its level within that."""
        return model

    def parts(self, model: Model, tools: Tools) -> Sequence[Model]:
        """Those of a mixture, each `resolved`."""
        return [self.resolved(part, tools) for part in model.parts]

    def check_protocol(self, model: Model, end: float) -> None:
        """Raise an `InputError` if it cannot be followed to the `end`."""

    def is_poor_for(self, model: Model) -> bool:
        """Whether it takes the model, but should be the default only if no other does."""
        return False

    def machine(self, model: Model) -> contextlib.AbstractContextManager:
        """Within this, the device and the threads suit the model."""
        return contextlib.nullcontext()

    def running_kernel(self) -> Any:
        """The one that the user chose, or else this machine's; None if it needs none."""
        return None

    def is_quick(self, model: Model) -> bool:
        """Whether a run is shorter than the start of a process, so that no surface is needed."""
        return False

    def step_factor(self, model: Model) -> float:
        """On the steps of a difference, which must stand out from its noise."""
        return 2.0


def method_for(model: Model, method: Method | None = None, **forms: Any) -> Method:
    """The one that is given, or else the first that suits the model; with these short forms."""
    check_type("model", model, Model, "Model(atoms=(3, 3))")
    check_type("method", method, Method | None, "CorrelatedGaussians(basis=24)")
    check_options(forms, {name for kind in METHODS.values() for name in kind.short_forms})
    model.check()
    given = {
        k: x for k, x in forms.items() if x is not None and (k, type(x), x) != ("seed", int, 0)
    }
    candidates = [kind() for kind in METHODS.values()] if method is None else [method]
    suited = [each for each in candidates if given.keys() <= set(each.short_forms)]
    if not suited:
        stray = min(given.keys() - set(candidates[0].short_forms))
        raise OptionError(f"{stray} is no option of {type(candidates[0]).__name__}")
    if not (willing := [each for each in suited if not each.refusal(model)]):
        raise InputError(". ".join(each.refusal(model) for each in suited))
    willing.sort(key=lambda each: each.is_poor_for(model))
    usual = type(willing[0])()
    for name in given:
        if getattr(willing[0], name) not in (getattr(usual, name), given[name]):
            raise OptionError(f"{name} is given twice: by itself, and in the method")
    return dataclasses.replace(willing[0], **given)


def check_options(given: Collection[str], known: Collection[str]) -> None:
    for name in (name for name in given if name not in known):
        hint = "".join(f"; did you mean {x}?" for x in difflib.get_close_matches(name, known, 1))
        raise OptionError(f"there is no option {name!r} here{hint}")

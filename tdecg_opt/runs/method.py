"""What a method must answer, and how one is chosen. docs/developing.md says how to add one."""

import abc
import dataclasses
import difflib
from collections.abc import Callable, Collection, Sequence
from typing import Any, ClassVar, NamedTuple, Self

import equinox as eqx
import numpy as np
from jaxtyping import Array

from .._support.checks import check_type
from .._support.summary import Described
from ..errors import InputError, OptionError
from ..model import Model
from .execution.checkpoints import Checkpoint
from .execution.cost import Cost
from .execution.progress import Report
from .levels import FoundLevels
from .records import recordable
from .reports import FlightReport, SearchReport
from .results import GroundState, Run
from .state import Wavefunction

# By their names; the first that suits a model is its default.
METHODS: dict[str, type["Method"]] = {}


class Solution(NamedTuple):
    """A result, and the late widths from which its long-time ratio was taken."""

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


class Traits(NamedTuple):
    """How well a method suits a model.

    Attributes:
        is_poor: whether it should be the default only if no other method takes the model.
        is_quick: whether a run is as short as the start of a process, and needs no surface.
        step_factor: on the steps of a difference, which must stand out from the method's noise.
    """

    is_poor: bool = False
    is_quick: bool = False
    step_factor: float = 2.0


class LevelSearch(NamedTuple):
    """A search for the lowest levels of a model, which is checked and has not begun.

    Attributes:
        search: takes the model with plain numbers.
        blank: gives the shapes and types of what it will find.
        state: gives that of one level.
        coverage: which levels it leaves out, in words; empty if none.
        advice: what makes its errors smaller.
        has_slopes: False if each level's are those of the ground state, and differences must add
            those of the excitation energies.
    """

    search: Callable[[Model, Tools], FoundLevels]
    blank: Callable[[Model], FoundLevels]
    state: Callable[[Model, FoundLevels, int], Wavefunction]
    coverage: str
    advice: str
    has_slopes: bool = True


class Method(Described):
    """A way to solve a model, with its own options: `CorrelatedGaussians` or `MonteCarlo`."""

    name: ClassVar[str]  # its key in METHODS, and what --method takes
    short_forms: ClassVar[tuple[str, ...]] = ("seed",)  # the options that a verb takes by name too
    unrecorded: ClassVar[tuple[str, ...]] = ()  # those that belong to a machine, or to one call
    result_types: ClassVar[tuple[type[Wavefunction], type[SearchReport], type[FlightReport]]]

    seed: int = eqx.field(static=True, default=0)

    def __init_subclass__(cls, **more: object) -> None:
        super().__init_subclass__(**more)
        if "name" in vars(cls):
            METHODS[cls.name] = cls
            recordable(cls)

    @abc.abstractmethod
    def refusal(self, model: Model) -> str:
        """Why it cannot solve the model; empty if it can."""

    @abc.abstractmethod
    def settled(self, model: Model, is_moving: bool = True) -> Self:
        """The method, checked, and with the default that suits the model in place of each None."""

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
        """The values of each setting that `converge` compares, beginning with its own."""

    @abc.abstractmethod
    def derivative(self) -> Any:
        """The `Derivative` that `Automatic` stands for."""

    def traits(self, model: Model) -> Traits:
        return Traits()

    def level_search(self, model: Model, count: int) -> LevelSearch:
        raise InputError(f"{type(self).__name__} finds no levels")

    def rough(self) -> dict[str, Any]:
        """The changes for a far cheaper run with more noise, which steers a fit from afar."""
        return {}

    def changed(self, **changes: Any) -> Self:
        """The method with other values of its fields, or of its `rungs`."""
        return dataclasses.replace(self, **changes)

    def recorded(self) -> Self:
        """The method as a result keeps it, without its `unrecorded` options."""
        return dataclasses.replace(self, **dict.fromkeys(self.unrecorded))

    def summary(self) -> dict[str, Any]:
        """The method's lines in a printed result."""
        return {"method": self.name, "seed": self.seed}

    def is_open(self, model: Model) -> bool:
        """Whether the shapes of a result are known only once the model is `resolved`."""
        return False

    def resolved(self, model: Model, tools: Tools) -> Model:
        """The model with the parity in which it starts, and the place of its level within that."""
        return model

    def parts(self, model: Model, tools: Tools) -> Sequence[Model]:
        """The models of a mixture's levels, each `resolved`."""
        return [self.resolved(part, tools) for part in model.parts]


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
    willing.sort(key=lambda each: each.traits(model).is_poor)
    usual = type(willing[0])()
    for name in given:
        if getattr(willing[0], name) not in (getattr(usual, name), given[name]):
            raise OptionError(f"{name} is given twice: by itself, and in the method")
    return dataclasses.replace(willing[0], **given)


def check_options(given: Collection[str], known: Collection[str]) -> None:
    for name in (name for name in given if name not in known):
        hint = "".join(f"; did you mean {x}?" for x in difflib.get_close_matches(name, known, 1))
        raise OptionError(f"there is no option {name!r} here{hint}")

"""The method of the paper, as the rest of the package sees it."""

import dataclasses
import functools
import math
from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np
from jaxtyping import Array

from .._support.checks import check_type, whole_number
from ..errors import InputError
from ..model import Model, Tweezer
from ..runs import (
    Cost,
    FoundLevels,
    GroundState,
    LevelSearch,
    Method,
    Solution,
    Start,
    Tools,
    Traits,
    method_for,
    recordable,
)
from ..runs.execution.memory import check_memory
from ..runs.sectors import is_open
from .basis import State
from .defaults import DEFAULTS
from .derivatives.cheapest import Cheapest
from .integrals import Kernel
from .observables.space import NO_TWEEZER
from .reports import Accuracy, Convergence
from .settings import (
    Settings,
    fewest_gaussians,
    filled_settings,
    kernel_of,
    memory_needed,
    numerical_settings,
)
from .solvers import (
    RKF45,
    Equations,
    Euler,
    Lagrangian,
    McLachlan,
    PseudoInverse,
    Regularisation,
    Stepper,
    Tikhonov,
    WMethod,
)
from .solvers.ground.race import most_gaussians
from .stages.cost import estimate_for
from .stages.levels import blank_levels, levels_of, state_of, with_turning
from .stages.placeholder import placeholder
from .stages.preparation import checked_start
from .stages.solver import Solver, machine_for

MOST_EXCHANGES = 120**2  # those of 5+5
MOST_QUICK_EXCHANGES = 6**2  # those of 3+3


class CorrelatedGaussians(Settings, Method):
    """The time-dependent explicitly correlated Gaussians of the paper, for up to 5+5 atoms.

    It has no noise from sampling, and its states have closed forms. Its cost grows as n↑! n↓!, so
    six atoms take minutes, and eight take hours. Each None stands for a default that suits the
    atom number.

    Args:
        basis: the number of Gaussians.
        seed: of the search for the ground state. The same seed gives the same result.
        stepper: `WMethod()`, `RKF45()` or `Euler(step_size)`.
        regularisation: `Tikhonov(epsilon)` or `PseudoInverse(epsilon)`.
        equations: `Lagrangian()` or `McLachlan()`.
        kernel: `NativeKernel()`, `PortableKernel()` or `DistributedKernel(client)`.
        start: a ground state of the same atoms, in any trap and interaction. The search grows
            on from its Gaussians.

    >>> import tdecg_opt as td
    >>> method = td.CorrelatedGaussians(basis=8, stepper=td.WMethod(1e-4))
    >>> print(*td.simulate(td.Model((1, 1)), [5], method=method).aspect_ratio)
    0.676
    """

    name: ClassVar = "gaussians"
    short_forms: ClassVar = (*(f.name for f in dataclasses.fields(Settings)), "kernel", "start")
    unrecorded: ClassVar = ("kernel", "start")
    result_types: ClassVar = State, Convergence, Accuracy
    kernel: Kernel | None
    start: GroundState | None

    def __init__(
        self,
        basis: int | None = None,
        seed: int = 0,
        stepper: Stepper | None = None,
        regularisation: Regularisation | None = None,
        equations: Equations | None = None,
        kernel: Kernel | None = None,
        start: GroundState | None = None,
    ) -> None:
        check_type("stepper", stepper, Stepper | None, "WMethod()")
        check_type("regularisation", regularisation, Regularisation | None, "Tikhonov(1e-5)")
        check_type("equations", equations, Equations | None, "Lagrangian()")
        check_type("kernel", kernel, Kernel | None, "PortableKernel()")
        check_type("start", start, GroundState | None, "run.ground")
        size = None if basis is None else whole_number("basis", basis, 1)
        unsettled: Any = size, whole_number("seed", seed, 0), stepper, regularisation, equations
        self.basis, self.seed, self.stepper, self.regularisation, self.equations = unsettled
        self.kernel, self.start = kernel, start

    def refusal(self, model: Model) -> str:
        if isinstance(model.trap, Tweezer):
            return NO_TWEEZER
        if max(model.atoms) <= 7 and math.prod(map(math.factorial, model.atoms)) <= MOST_EXCHANGES:
            return ""
        return (
            f"{model.label} atoms are too many for Gaussians: the exchanges grow as n↑! n↓!, and "
            f"the limit is {MOST_EXCHANGES:,}, which 5+5 have"
        )

    def settled(self, model: Model, is_moving: bool = True) -> Self:
        settings = filled_settings(model, **numerical_settings(self), is_moving=is_moving)
        whole_number(f"the basis for level {model.level}", settings.basis, fewest_gaussians(model))
        if self.start is not None:
            checked_start(self.start, model, settings.basis)
        return dataclasses.replace(self, **numerical_settings(settings))

    def solve(self, model: Model, times: np.ndarray | None, start: Start, tools: Tools) -> Solution:
        return self._solver(tools).solve(model, times, start)

    def placeholder(self, model: Model, times: Array | None) -> Solution:
        return placeholder(model, times, self.recorded(), self.start)

    def estimate(self, model: Model, times: np.ndarray | None) -> Cost:
        return estimate_for(self, kernel_of(self), model, times)

    def rungs(self) -> dict[str, list[Any]]:
        epsilons = [self.regularisation.epsilon / factor for factor in (1, 10, 100)]
        seeds = [self.seed + k for k in range(3)]
        return {"basis": usual_bases(self.basis), "seed": seeds, "epsilon": epsilons}

    def changed(self, **changes: Any) -> Self:
        """A smaller basis than that of the `start` searches from nothing."""
        if "epsilon" in changes:
            kind: Any = type(self.regularisation or Tikhonov(1))
            changes["regularisation"] = kind(changes.pop("epsilon"))
        if self.start and len(self.start.state.weights) > changes.get("basis", math.inf):
            changes["start"] = None
        return dataclasses.replace(self, **changes)

    def derivative(self) -> Cheapest:
        return Cheapest(kernel_of(self))

    def summary(self) -> dict[str, Any]:
        return {"method": self.name, "basis": self.basis, "seed": self.seed}

    def is_open(self, model: Model) -> bool:
        return is_open(model)

    def resolved(self, model: Model, tools: Tools) -> Model:
        return self._solver(tools).started(model)[0]

    def parts(self, model: Model, tools: Tools) -> Sequence[Model]:
        return self._solver(tools).parts(model)

    def level_search(self, model: Model, count: int) -> LevelSearch:
        if self.start is not None:
            raise InputError("a spectrum takes no start: it searches every parity from nothing")
        size = most_gaussians(self.basis, count)
        largest = dataclasses.replace(model.system, odd=() if model.parity == "even" else (0,))
        check_memory(
            f"a spectrum in up to {size} Gaussians", 2 * memory_needed(largest, size, False)
        )

        def search(model: Model, tools: Tools) -> FoundLevels:
            with machine_for(model, size, kernel := kernel_of(self)):
                found = levels_of(model, count, self.basis, self.seed, kernel, tools)
            return with_turning(model, found)

        blank = functools.partial(blank_levels, count=count, basis=self.basis)
        return LevelSearch(search, blank, state_of, "", f"a larger basis than {self.basis}")

    def traits(self, model: Model) -> Traits:
        defaults = DEFAULTS[model.system.total]
        is_slow = math.prod(map(math.factorial, model.atoms)) > MOST_QUICK_EXCHANGES
        return Traits(is_slow, defaults.is_quick, defaults.step_factor)

    def _solver(self, tools: Tools) -> Solver:
        return Solver(self.recorded(), kernel_of(self), self.start, tools)


def settings_for(
    model: Model,
    basis: int | None = None,
    seed: int = 0,
    stepper: Stepper | None = None,
    regularisation: Regularisation | None = None,
    equations: Equations | None = None,
    *,
    is_moving: bool = True,
) -> Settings:
    """The method as a run of the model would keep it."""
    method = CorrelatedGaussians(basis, seed, stepper, regularisation, equations)
    method_for(model, method)  # refuse what it cannot take
    return method.settled(model, is_moving)


def usual_bases(basis: int) -> list[int]:
    """A size, and about 11/12 and 5/6 of it."""
    stride = 2 * max(1, round(basis / 24))
    return [max(1, basis - k * stride) for k in range(3)]


recordable(WMethod, RKF45, Euler, Tikhonov, PseudoInverse, Lagrangian, McLachlan)
recordable(Settings, opens_as=CorrelatedGaussians)

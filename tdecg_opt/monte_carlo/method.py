"""Time-dependent variational Monte Carlo, as the rest of the package sees it."""

import contextlib
import functools
from collections.abc import Iterator
from typing import Any, ClassVar, NoReturn, Self, SupportsIndex

import equinox as eqx
import numpy as np
from jaxtyping import Array

from .._support.checks import check_type, extra, positive_number, whole_number
from .._support.tracing import is_compiling, is_traced
from ..errors import InputError
from ..model import Model, Quench, Scattering
from ..runs import Cost, FoundLevels, LevelSearch, Method, Solution, Start, Tools, Traits
from ..runs.execution.cluster import count_workers
from ..runs.execution.memory import check_memory
from ..runs.execution.threads import available_cores, blas_threads_for
from ..runs.sectors import is_open
from ..runs.tail import no_tail
from .ansatz.terms import SIZES
from .derivatives.rule import OnSharedWalkers
from .levels import level_solution, levels_of
from .observables.state import PairedState
from .reports import Health, Relaxation
from .solvers.equilibration import whole_blocks
from .stages.cost import estimate_for, memory_needed
from .stages.results import placeholder
from .stages.solver import FEWEST_WALKERS, WalkerSettings, WalkerSolver
from .walkers.cluster import on_cluster
from .walkers.ensemble import on_threads
from .walkers.native import MOST_OF_ONE_SPIN, default_kernel

LONGEST_STEP = 4.0
COUNTED = "within one parity, and for equal spin numbers among the singlets"
SHORTEST_RANGE = 0.05  # of the potential, in oscillator lengths


class MonteCarlo(Method):
    """Time-dependent variational Monte Carlo, for atoms in a plane, up to 12+12.

    Its state is a determinant of pair functions, so ten atoms take a minute. Its numbers have
    noise, and its states have no closed forms: their observables are means over draws.

    Args:
        walkers: it is rounded up to a multiple of 256.
        seed: the same seed gives the same bits, with any number of threads or workers.
        ansatz: its size: 1, 2 or 3, with about 300, 530 or 700 parameters.
        step: a factor on the time steps.
        client: a `distributed.Client`, whose workers then share the walkers.

    >>> import tdecg_opt as td
    >>> run = td.simulate(td.Model((1, 1)), [1], method=td.MonteCarlo(walkers=512, ansatz=1))
    >>> print(*run.aspect_ratio)
    0.96
    """

    name: ClassVar = "monte-carlo"
    unrecorded: ClassVar = ("client",)
    result_types: ClassVar = PairedState, Relaxation, Health
    walkers: int = eqx.field(static=True, default=8192)
    ansatz: int = eqx.field(static=True, default=2)
    step: float = eqx.field(static=True, default=1.0)
    client: Any = eqx.field(static=True, default=None)

    def __init__(
        self,
        walkers: int = 8192,
        seed: int = 0,
        ansatz: int = 2,
        step: float = 1.0,
        client: Any = None,
    ) -> None:
        self.walkers = whole_blocks(whole_number("walkers", walkers, 1))
        self.seed, self.ansatz = whole_number("seed", seed, 0), whole_number("ansatz", ansatz, 1)
        self.step, self.client = positive_number("step", step), client
        if self.ansatz >= len(SIZES):
            raise InputError(f"ansatz must be from 1 to {len(SIZES) - 1}, not {ansatz}")
        if self.step > LONGEST_STEP:
            raise InputError(
                f"step is a factor on the usual steps, at most {LONGEST_STEP:g}: not {step}"
            )
        if client is not None:
            check_type("client", client, extra("distributed", "cluster").Client, "Client(address)")

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        if self.client is not None:
            raise InputError("MonteCarlo with a client shares out one run: give it no executor too")
        return super().__reduce_ex__(protocol)

    def refusal(self, model: Model) -> str:
        (up, down), directions = model.atoms, model.trap.directions
        limits = {
            f"atoms in a plane, not in {directions}D": directions != 2,
            f"up to {MOST_OF_ONE_SPIN}+{MOST_OF_ONE_SPIN} atoms, not {model.label}": max(up, down)
            > MOST_OF_ONE_SPIN,
            f"even states of equal spin numbers, not one that is odd in {model.parity}": up == down
            and bool(model.system.odd),
        }
        limits[f"levels that are counted {COUNTED}: give Model(..., parity=...)"] = (
            model.level is not None and model.parity is None
        )
        if past := [what for what, is_past in limits.items() if is_past]:
            return f"MonteCarlo takes only {past[0]}"
        return "" if is_traced(model) or is_compiling() else _refusal_of_interaction(model)

    def settled(self, model: Model, is_moving: bool = True) -> Self:
        check_memory(f"a run with {self.walkers:,} walkers", memory_needed(model, self.walkers))
        return self

    def solve(self, model: Model, times: np.ndarray | None, start: Start, tools: Tools) -> Solution:
        if start is None:
            model = self.resolved(model, tools)
        with self.solver(tools) as solver:
            if model.level:
                return level_solution(solver, model, times)
            return solver.solve(model, times, start)

    @contextlib.contextmanager
    def solver(self, tools: Tools) -> Iterator[WalkerSolver]:
        """One whose walkers are on this machine's threads, or on the client's workers."""
        with contextlib.ExitStack() as stack:
            stack.enter_context(blas_threads_for(0))  # the blocks take the cores
            if self.client is None:
                pool = on_threads(default_kernel(), available_cores())
            else:
                pool = stack.enter_context(on_cluster(self.client))
            yield WalkerSolver(self.recorded(), pool, tools)

    def is_open(self, model: Model) -> bool:
        return model.parity is None and model.atoms[0] != model.atoms[1]

    def resolved(self, model: Model, tools: Tools) -> Model:
        if not self.is_open(model):
            return model
        with self.solver(tools) as solver:
            return solver.lowest_parity(model).of(model)

    def placeholder(self, model: Model, times: Array | None) -> Solution:
        return Solution(placeholder(model, times, self.recorded()), no_tail(model.system))

    def estimate(self, model: Model, times: np.ndarray | None) -> Cost:
        cores = available_cores() if self.client is None else max(1, count_workers(self.client))
        return estimate_for(WalkerSettings.of(self), cores, model, times)

    def rungs(self) -> dict[str, list[Any]]:
        others = [size for size in (self.ansatz + 1, self.ansatz - 1) if 0 < size < len(SIZES)]
        return {
            "ansatz": [self.ansatz, *others],
            "walkers": [self.walkers, 2 * self.walkers],
            "step": [self.step, self.step / 2],
            "seed": [self.seed + k for k in range(3)],
        }

    def level_search(self, model: Model, count: int) -> LevelSearch:
        def search(model: Model, tools: Tools) -> FoundLevels:
            with self.solver(tools) as solver:
                return levels_of(solver, self.resolved(model, tools), count)

        def state(model: Model, found: FoundLevels, level: int) -> NoReturn:
            raise InputError("the states of a spectrum need method=CorrelatedGaussians()")

        spin = "even singlets" if model.atoms[0] == model.atoms[1] else "levels of one parity"
        blank = functools.partial(FoundLevels.blank, count=count)
        return LevelSearch(search, blank, state, f"only the {spin}", "a larger ansatz", False)

    def rough(self) -> dict[str, Any]:
        fewer = max(FEWEST_WALKERS, self.walkers // 4)
        return {"walkers": fewer} if fewer < self.walkers else {}

    def derivative(self) -> OnSharedWalkers:
        return OnSharedWalkers()

    def summary(self) -> dict[str, Any]:
        return {"method": self.name} | WalkerSettings.of(self)._asdict()

    def traits(self, model: Model) -> Traits:
        """A sudden change of the interaction throws out waves that the ansatz cannot follow."""
        channels = {} if model.protocol is None else model.protocol.channels
        stages = (stage for name in model.driven_numbers() for stage in channels[name])
        return Traits(is_poor=any(isinstance(stage, Quench) for stage in stages), step_factor=3.0)


def _refusal_of_interaction(model: Model) -> str:
    interaction, length = model.interaction_for({}), float(model.trap.mean_frequency) ** -0.5
    if isinstance(interaction, Scattering):
        shortest, may_be_odd = float(interaction.sigma), False
    else:
        strengths, ranges = map(np.asarray, interaction.terms())
        shortest = ranges[strengths != 0].min(initial=np.inf)
        may_be_odd = model.atoms[0] == model.atoms[1] and is_open(model)
    if shortest < 0.99 * SHORTEST_RANGE * length:
        return (
            f"MonteCarlo cannot resolve a potential of the range {shortest:.3g} in this trap: "
            f"take a sigma of {SHORTEST_RANGE * length:.2g} or more"
        )
    if may_be_odd:
        return (
            "MonteCarlo finds the lowest even state, but this potential is not purely attractive, "
            'so an odd one may lie lower. If you mean the even one, give parity="even"'
        )
    return ""

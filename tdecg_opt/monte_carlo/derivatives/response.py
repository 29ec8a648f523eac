"""How a ground state follows its Hamiltonian, by linear response."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import equinox as eqx
import numpy as np

from ...runs import WIDTHS, GroundState
from ...runs.derivatives.rule import is_zero
from ..observables.state import ShadowState
from ..solvers.equilibration import equilibrated, whole_blocks
from ..solvers.ground import FEWEST_WALKERS, RelaxedTrial, measured_on
from ..solvers.tangent_space import tangent_space
from ..stages.results import ground_from, hamiltonian_of
from ..stages.solver import WalkerSolver
from ..walkers.sums import PATTERNS, Shadow, SweepRequest, WalkerBlock, noise_patterns
from .nudges import Nudge

Result = TypeVar("Result", bound=eqx.Module)
SHARE_OF_WALKERS = 0.5
SOLVING_SWEEPS, MEASURING_SWEEPS = 6, 6
OF_A_GROUND_STATE = ("relative_energy", "release_energy", "contact", *WIDTHS)


class Response(NamedTuple):
    """The walkers of a ground state, and what they have found of its tangents.

    Attributes:
        controls: the change of the parameters if each of the `MEANS` is added to the Hamiltonian.
    """

    walkers: WalkerBlock
    guide: float
    controls: np.ndarray

    def tangent(self, change: np.ndarray) -> np.ndarray:
        """The change of the parameters, for a change of the Hamiltonian's numbers."""
        return self.controls[:, -len(change) :] @ change


def response_of(ground: GroundState, solver: WalkerSolver) -> Response:
    trial, hamiltonian = ground.state.trial, hamiltonian_of(ground.model, ground.potential)
    work = solver.work("response", trial.parameters, hamiltonian.numbers)
    nothing = np.zeros(0)
    saved = work.checkpoint.load(Response(WalkerBlock(nothing, nothing), 0, nothing))
    if len(saved.controls):
        return saved._replace(guide=float(saved.guide))
    work.report("linear response", 0.0)
    fewer = whole_blocks(max(2 * FEWEST_WALKERS, SHARE_OF_WALKERS * work.walkers))
    ensemble, guide = equilibrated(trial, hamiltonian, work._replace(walkers=fewer))
    request = SweepRequest(trial, hamiltonian, (*work.key, 1), guide)
    ensemble, space = tangent_space(ensemble, request, SOLVING_SWEEPS)
    work.report("linear response", 1.0)
    work.checkpoint.save(found := Response(ensemble.gathered(), guide, space.responses()))
    return found


def ground_shadows(
    ground: GroundState,
    nudges: Sequence[Nudge],
    response: Callable[[], Response],
    solver: WalkerSolver,
) -> list[list[GroundState]]:
    """For each nudge its ground state; and then that with each pattern of the noise.

    The controls make up for an error of the tangent, so that enters only in second order.
    """
    moving = [each for each in nudges if not is_zero(each.change_from(ground))]
    families = _families(ground, moving, response(), solver) if moving else {}
    return [
        families.get(each.number)
        or [dataclasses.replace(ground, model=each.model)] * (1 + PATTERNS)
        for each in nudges
    ]


def _families(
    ground: GroundState, nudges: list[Nudge], response: Response, solver: WalkerSolver
) -> dict[int, list[GroundState]]:
    trial, hamiltonian = ground.state.trial, hamiltonian_of(ground.model, ground.potential)
    shadows = tuple(
        Shadow(
            trial._replace(
                parameters=trial.parameters + response.tangent(each.change_from(ground))
            ),
            hamiltonian_of(each.model, each.potential),
        )
        for each in nudges
    )
    work = solver.work("response")
    request = SweepRequest(trial, hamiltonian, (*work.key, 2), response.guide)
    request = request._replace(controls=response.controls, shadows=shadows)
    own, *others = measured_on(work.pool(response.walkers), request, MEASURING_SWEEPS)
    low = ground_from(ground.model, ground.potential, own, ground.seed)[0]

    def family(nudge: Nudge, found: RelaxedTrial) -> list[GroundState]:
        noise = {name: noise_patterns(x - own.shares[name]) for name, x in found.shares.items()}
        shifted = [
            {name: x + noise[name][k] for name, x in found.shares.items()} for k in range(PATTERNS)
        ]
        each = (found._replace(shares=shares) for shares in (found.shares, *shifted))
        highs = (ground_from(nudge.model, nudge.potential, x, ground.seed)[0] for x in each)
        return [
            _beside(ground, low, *pair)
            for pair in zip(highs, (None, *range(PATTERNS)), strict=True)
        ]

    return {nudge.number: family(nudge, x) for nudge, x in zip(nudges, others, strict=True)}


def displaced(result: Result, low: Result, high: Result, names: Sequence[str]) -> Result:
    """`high`, whose named numbers lie as far from the result's as they did from those of `low`."""
    each = {name: [getattr(own, name) for own in (result, high, low)] for name in names}
    return dataclasses.replace(high, **{name: x + (b - a) for name, (x, b, a) in each.items()})


def _beside(
    ground: GroundState, low: GroundState, high: GroundState, replica: int | None
) -> GroundState:
    state = displaced(ground.state, low.state, high.state, ("widths", "centre"))
    return dataclasses.replace(
        displaced(ground, low, high, OF_A_GROUND_STATE),
        state=ShadowState.beside(ground.state, state, replica),
        convergence=displaced(ground.convergence, low.convergence, high.convergence, ["forces"]),
    )

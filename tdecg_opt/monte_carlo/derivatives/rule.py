"""The choice between shadows, an echo and differences."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree
from jaxtyping import PyTree

from ...runs import (
    CentralDifference,
    Derivative,
    Gradient,
    GroundState,
    NotApplicableError,
    Request,
    Run,
    Slopes,
    Solution,
    ground_of,
    unit_steps,
)
from ...runs.derivatives.rule import (
    check_smooth,
    contracted,
    difference,
    is_zero,
    pullback_to_run,
    tracing,
)
from ...runs.job import warn_if_doubtful
from ...runs.results import with_state
from ...runs.tail import no_tail
from ...runs.trust import vetted
from ..stages.course import Course
from ..stages.results import run_from
from ..stages.solver import WalkerSolver
from .energy import energy_gradients
from .nudges import Nudge, nudges_of, numbers_of_the_start, with_nudges
from .response import Response, ground_shadows, response_of
from .reverse import echo_gradients
from .shadows import ForwardSlope, run_shadows

AHEAD = 2  # so few shadows cost less than an echo, so they fly before the mode is known
AT_ONCE = 12  # shadows in one flight, which bounds the memory
POOR, MOST_MENDED = 0.1, 5  # an echo's error in one number, over its whole gradient; and how many
INSTANT = 1e-6  # in 1/ω
LARGEST_MISS = 0.2  # of ln⟨x²⟩, between an echo's way back and the way out
STRAYED = (
    "the way back missed ⟨x²⟩ of the way out by {:.0%}, since the ansatz cannot follow this drive. "
    "Take a gentler one, or the Gaussians"
)


class Slope(NamedTuple):
    """The gradient of one loss."""

    values: np.ndarray
    errors: np.ndarray
    doubt: str = ""


class OnSharedWalkers(Derivative):
    """What `Automatic` stands for. What neither shadows nor an echo can serve takes differences."""

    def solve(self, request: Request) -> Solution:
        with contextlib.suppress(NotApplicableError), _work_on(request) as work:
            return work.solution(request.indices if len(request.indices) <= AHEAD else ())
        return request.solve()

    def forward(self, request: Request, solution: Solution | None = None) -> Slopes:
        with contextlib.suppress(NotApplicableError), _work_on(request, solution) as work:
            value, columns = work.columns(request.function, request.indices)
            return Slopes(value, [x.slope for x in columns], [x.error for x in columns])
        return CentralDifference().forward(request, solution)

    def reverse(
        self, request: Request, solution: Solution, cotangents: list[PyTree]
    ) -> list[Gradient] | None:
        scales = np.abs(ravel_pytree(unit_steps(request.model))[0])[np.array(request.indices)]
        with contextlib.suppress(NotApplicableError), _work_on(request, solution) as work:
            each = work.gradients(cotangents, scales)
            return [Gradient(x.values, x.errors, scales, doubt=x.doubt) for x in each]
        return None

    def in_times(self, run: Run, function: Callable[[Run], PyTree], indices: Sequence[int]) -> list:
        """The walkers measure the rates of the widths in position. Those of all else are NaN."""
        check_smooth(function, run)
        value, step = function(run), INSTANT / float(run.model.trap.mean_frequency)
        sides = ([function(_later(run, k, shift)) for shift in (-step, step)] for k in indices)
        return [difference(value, low, high, 2 * step) for low, high in sides]


@dataclasses.dataclass
class _Findings:
    """What a request's memory keeps, so that nothing is solved twice."""

    ground: GroundState | None = None
    response: Response | None = None
    solution: Solution | None = None
    course: Course | None = None
    # For each number: its step, and the result that far away with each of its shifts.
    families: dict[int, tuple[float, list[Any]]] = dataclasses.field(default_factory=dict)


@contextlib.contextmanager
def _work_on(request: Request, solution: Solution | None = None) -> Iterator["_Work"]:
    known, method = request.memory.setdefault(_Findings, _Findings()), request.job.method
    if request.model.fidelity is not None or request.model.level or request.model.rivals:
        raise NotApplicableError("a shadow follows only a ground state that is not degenerate")
    if known.ground is None:
        given = solution or request.job.solve(request.model, None, request.start)
        known.ground, known.solution = ground_of(given.result), solution
    with method.solver(request.job.tools) as solver:  # pyright: ignore[reportAttributeAccessIssue]
        yield _Work(request, known, solver)


class _Work:
    def __init__(self, request: Request, known: _Findings, solver: WalkerSolver) -> None:
        assert known.ground is not None
        if known.ground.model.rivals:
            raise NotApplicableError("the ground state is degenerate")
        self.request, self.known, self.solver, self.ground = request, known, solver, known.ground
        times = request.times
        self.spans = (
            [] if times is None else solver.spans(self.ground.model, self.ground.potential, times)
        )

    def solution(self, indices: Sequence[int] = ()) -> Solution:
        """The solution. If it must still be flown, the shadows for these numbers fly with it."""
        if self.known.solution is None and self.request.times is None:
            self.known.solution = Solution(self.ground, no_tail(self.ground.model.system))
            warn_if_doubtful(self.ground)
        elif self.known.solution is None:
            self._add_families(indices)
        assert self.known.solution is not None
        return self.known.solution

    def columns(
        self, function: Callable[[Any], PyTree], indices: Sequence[int]
    ) -> tuple[PyTree, list[ForwardSlope]]:
        missing = [index for index in indices if index not in self.known.families]
        for first in range(0, len(missing), AT_ONCE):
            self._add_families(missing[first : first + AT_ONCE])
        value, each = function(self.solution().result), map(self.known.families.get, indices)
        return value, [
            ForwardSlope.of(function, value, family, step) for step, family in filter(None, each)
        ]

    def gradients(self, cotangents: list[PyTree], scales: np.ndarray) -> list[Slope]:
        """By the cheapest way that serves: mean values, an echo, or shadows."""
        result, (_, _, _, function, indices, *_) = self.solution().result, self.request
        if function(result) is result:
            found = energy_gradients(result, indices, cotangents)
            if np.isfinite(found).all():
                return [Slope(*each) for each in found]
        if isinstance(result, Run) and np.isnan(_values(function(result), cotangents)).all():
            return [Slope(unknown := np.full(len(indices), np.nan), unknown)] * len(cotangents)
        missing = set(indices) - self.known.families.keys()
        if isinstance(result, Run) and len(missing) > len(cotangents):
            with contextlib.suppress(NotApplicableError):
                return self._mended(self._by_echo(result, cotangents), cotangents, scales)
        return _contracted(cotangents, self.columns(function, indices)[1])

    @property
    def response(self) -> Response:
        self.known.response = self.known.response or response_of(self.ground, self.solver)
        return self.known.response

    def _grounds(self, nudges: list[Nudge]) -> list[list[GroundState]]:
        return ground_shadows(self.ground, nudges, lambda: self.response, self.solver)

    def _add_families(self, indices: Sequence[int]) -> None:
        known, times, nudges = self.known, self.request.times, nudges_of(self.ground, indices)
        spans = (
            with_nudges(self.spans, self.ground, nudges) if self.spans and nudges else self.spans
        )
        families: list[list[Any]] = self._grounds(nudges)
        if times is not None:
            known.course, *shadows = self.solver.courses(
                [self.ground, *(x[0] for x in families)], spans
            )
            if known.solution is None:
                known.solution = vetted(
                    Solution(run_from(known.course, self.solver.method, times), known.course.tail)
                )
                warn_if_doubtful(known.solution.result)
            run: Any = known.solution.result
            families = [
                run_shadows(run, known.course, *x) for x in zip(shadows, families, strict=True)
            ]
        known.families |= {x.number: (x.step, own) for x, own in zip(nudges, families, strict=True)}

    def _mended(
        self, found: list[Slope], cotangents: list[PyTree], scales: np.ndarray
    ) -> list[Slope]:
        """An echo's slopes in the interaction are noisy. If a few spoil it, shadows give those."""
        values, errors = (np.array([each[k] for each in found]) for k in range(2))
        beyond_noise = np.nan_to_num(values**2 - errors**2) @ scales**2
        sizes = np.sqrt(np.maximum(beyond_noise, 0))[:, None]
        is_poor = ~(errors * scales <= POOR * sizes).all(axis=0)
        if not 0 < is_poor.sum() <= MOST_MENDED:
            return found
        indices = np.array(self.request.indices)[is_poor].tolist()
        better = _contracted(cotangents, self.columns(self.request.function, indices)[1])
        values[:, is_poor], errors[:, is_poor] = ([each[k] for each in better] for k in range(2))
        return list(map(Slope, values, errors, (each.doubt for each in found)))

    def _by_echo(self, run: Run, cotangents: list[PyTree]) -> list[Slope]:
        with tracing("the function given to observe"):
            on_run = list(map(pullback_to_run(self.request.function, run), cotangents))
        for each in on_run:
            has_sum_rule = run.model.system.total == 2 and each.asymptotic_aspect_ratio
            if has_sum_rule or not is_zero(
                (each.states, each.momentum_width_x, each.momentum_width_y)
            ):
                raise NotApplicableError("an echo starts only from the widths in position")
        if run.accuracy.doubt or not run.times[-1]:
            raise NotApplicableError("an echo needs a flight that can be trusted to its end")
        if self.known.course is None:
            self._add_families(())
        assert self.known.course is not None
        indices = np.array(self.request.indices)
        nudges = nudges_of(self.ground, indices[indices < numbers_of_the_start(run.model)].tolist())
        start = (self.response, nudges) if nudges else None
        flown, miss = echo_gradients(
            self.known.course, self.spans, on_run, np.asarray(run.times), start, self.solver
        )
        on_ground = [dataclasses.replace(each.ground, model=None) for each in on_run]
        direct = np.zeros((len(on_run), 2, len(indices)))
        if nudges and not is_zero(on_ground):
            bare = lambda ground: dataclasses.replace(ground, model=None)  # noqa: E731
            each = zip(self._grounds(nudges), nudges, strict=True)
            columns = [
                ForwardSlope.of(bare, bare(self.ground), own, nudge.step) for own, nudge in each
            ]
            direct[..., : len(nudges)] = [each[:2] for each in _contracted(on_ground, columns)]
        return [
            Slope(
                (values + ravel_pytree(own.model)[0])[indices] + more,
                np.hypot(errors[indices], noise),
                "" if miss < LARGEST_MISS else STRAYED.format(miss),
            )
            for own, (values, errors), (more, noise) in zip(on_run, flown, direct, strict=True)
        ]


def _values(value: PyTree, cotangents: list[PyTree]) -> list[float]:
    """Each loss to first order. It is NaN if it rests on a number that is not trusted."""
    return [contracted(cotangent, value) for cotangent in cotangents]


def _contracted(cotangents: list[PyTree], columns: list[ForwardSlope]) -> list[Slope]:
    return [
        Slope(
            np.array([contracted(cotangent, column.slope) for column in columns]),
            np.linalg.norm(
                [[contracted(cotangent, x) for x in each.shifts] for each in columns], axis=1
            ),
        )
        for cotangent in cotangents
    ]


def _later(run: Run, index: int, shift: float) -> Run:
    state = run.states[index]
    widths = jnp.stack([state.widths[0] + shift * run.accuracy.speeds[index], jnp.full(2, np.nan)])
    state = dataclasses.replace(jax.tree.map(lambda x: x * np.nan, state), widths=widths)
    return with_state(run, index, run.times[index] + shift, state, widths.ravel())

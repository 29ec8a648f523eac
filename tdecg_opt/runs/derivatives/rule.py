"""What a rule for derivatives is asked, and what it answers."""

import abc
import contextlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from typing import Any, ClassVar, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import PyTree

from ...errors import InputError
from ...model import Model
from ...runs.results import GroundState
from ..job import Job, warn_if_doubtful
from ..method import Solution, Start
from ..reports import Diagnostics
from ..results import Run
from ..state import Wavefunction
from .gradient import Gradient


class NotApplicableError(InputError):
    """A rule cannot serve this request, though differences can."""


class Request(NamedTuple):
    """Asks for `function` of a job's result, and its derivatives in some of the model's numbers.

    Attributes:
        start: where the search for the ground state begins.
        memory: a rule may keep here what it has found of this model and these times.
    """

    job: Job
    model: Model
    times: np.ndarray | None
    function: Callable[[Any], PyTree]
    indices: Sequence[int]  # into the flattened model
    executor: Executor | None
    memory: dict[Any, Any]
    start: Start = None

    def solve(self) -> Solution:
        solution = self.job.solve(self.model, self.times, self.start)
        warn_if_doubtful(solution.result)
        return solution


class Slopes(NamedTuple):
    """A value, and for each parameter its slope and the error of that, in the value's structure."""

    value: PyTree
    slopes: list[PyTree]
    errors: list[PyTree]


class Derivative(eqx.Module):
    """A rule that stands behind `jax.grad` and its kin. One of your own needs only `forward`."""

    pays_for_each_output: ClassVar[bool] = False  # so a whole Jacobian is made by `reverse`

    def solve(self, request: Request) -> Solution:
        """The run whose slopes JAX is about to ask for, in either mode."""
        return request.solve()

    @abc.abstractmethod
    def forward(self, request: Request, solution: Solution | None = None) -> Slopes:
        """The slopes of all outputs in each parameter. Without a solution, it runs the job."""

    def reverse(
        self, request: Request, solution: Solution, cotangents: list[PyTree]
    ) -> list[Gradient] | None:
        """The gradient for each cotangent of the value. None leaves that to `forward`."""
        return None

    def in_times(self, run: Run, function: Callable[[Run], PyTree], indices: Sequence[int]) -> list:
        """The function's slope in each time with one of the indices. A method's rule has it."""
        raise NotApplicableError(f"{type(run.method).__name__} has no derivative in the times")


@contextlib.contextmanager
def tracing(what: str) -> Iterator[None]:
    """Around JAX's first look at the user's own code, which has already run on plain numbers."""
    try:
        yield
    except NotApplicableError:
        raise
    except Exception as error:
        raise NotApplicableError(
            f"this derivative needs {what} to be written in jax.numpy. CentralDifference() does "
            f"not, for the numbers of the model. Tracing it gave {type(error).__name__}"
        ) from error


def check_smooth(function: Callable[[Any], PyTree], result: Run | GroundState) -> None:
    """Refuse a tiny step through what JAX cannot trace, which may be noisy like a solver."""
    numbers, rest = eqx.partition(result, is_inexact)
    with tracing("the function given to observe"):
        jax.eval_shape(lambda x: function(eqx.combine(x, rest)), numbers)


def pullback_to_run(
    function: Callable[[Any], PyTree], run: Run | GroundState
) -> Callable[[PyTree], Run]:
    """The map from a cotangent of the function's value to one of the run; NaN if unknown."""
    numbers, rest = eqx.partition(run, is_inexact)
    value, pull = jax.vjp(
        lambda x: eqx.filter(function(eqx.combine(x, rest)), eqx.is_inexact_array), numbers
    )
    blank = difference(value, value, value, 1.0)

    def pulled(cotangent: PyTree) -> Run:
        own = jax.tree.map(
            lambda v, c: None if v is None else jnp.asarray(c, v.dtype),
            value,
            cotangent,
            is_leaf=lambda x: x is None,
        )
        found = eqx.combine(pull(own)[0], jax.tree.map(np.zeros_like, rest))
        return jax.tree.map(
            lambda x: np.asarray(x) * (np.nan if np.isnan(contracted(own, blank)) else 1), found
        )

    return pulled


def difference(like: PyTree, low: PyTree, high: PyTree, distance: float) -> PyTree:
    """The slope from `low` to `high`: NaN inside a state, and zero for reports and counts."""

    def slope(node: Any, below: Any, above: Any) -> Any:
        if isinstance(node, Wavefunction):
            return jax.tree.map(lambda x: np.full_like(x, np.nan), node)
        if isinstance(node, Diagnostics) or not is_inexact(node):
            return jax.tree.map(np.zeros_like, node)
        return (np.asarray(above) - np.asarray(below)) / distance

    # A side has no ladder of basis sizes, so the reports take their shapes from `like`.
    whole = Wavefunction | Diagnostics
    return jax.tree.map(slope, like, low, high, is_leaf=lambda node: isinstance(node, whole))


def gaps(first: PyTree, second: PyTree) -> PyTree:
    return jax.tree.map(lambda a, b: np.abs(a * 1.0 - b), first, second)


def contracted(cotangent: PyTree, change: PyTree) -> float:
    """Re Σ cotangent × change, in which a change that is not known counts only if it is needed."""
    pairs = zip(jax.tree.leaves(cotangent), jax.tree.leaves(change), strict=True)
    products = (
        np.asarray(a)[np.asarray(a) != 0] * np.asarray(b)[np.asarray(a) != 0] for a, b in pairs
    )
    return float(sum(np.real(each).sum() for each in products))


def is_inexact(leaf: object) -> bool:
    return np.asarray(leaf).dtype.kind in "fc"


def is_zero(tree: PyTree) -> bool:
    return not any(np.any(leaf) for leaf in map(np.asarray, jax.tree.leaves(tree)))

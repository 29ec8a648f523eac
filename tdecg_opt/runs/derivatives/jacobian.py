"""Products of a result's Jacobian with concrete vectors, by a rule for derivatives."""

from typing import Any

import jax
import numpy as np
from jax.flatten_util import ravel_pytree
from jaxtyping import PyTree

from ..method import Solution
from .gradient import Gradient, delivered, gradient_log
from .rule import Derivative, Request, Slopes, contracted, difference, is_inexact


class Jacobian:
    """The Jacobian of `request.function`, in some of the model's numbers and of the times.

    An output is a list of the function's inexact leaves, and each array has a first axis for the
    vectors. The request's memory keeps the columns, for a pullback that is called more than once.
    """

    def __init__(
        self,
        rule: Derivative,
        request: Request,
        solution: Solution,
        indices: np.ndarray,
    ) -> None:
        self.rule, self.request, self.solution, self.indices = rule, request, solution, indices
        self.count = len(ravel_pytree(request.model)[0])
        self.value = request.function(solution.result)
        self.known: dict[int, PyTree] = request.memory.setdefault(Jacobian, {})

    def forward(self, stack: list[np.ndarray]) -> list[np.ndarray]:
        (changes,) = stack
        used = np.flatnonzero(changes.any(axis=0))
        like = [np.asarray(leaf) for leaf in jax.tree.leaves(self.value) if is_inexact(leaf)]
        images = [np.zeros((len(changes), *leaf.shape), leaf.dtype) for leaf in like]
        for place, column in zip(used, self._columns(self.indices[used]), strict=True):
            rows = np.flatnonzero(changes[:, place])  # so an unknown slope spoils no other vector
            for image, slope in zip(
                images, filter(is_inexact, jax.tree.leaves(column)), strict=True
            ):
                image[rows] += np.multiply.outer(changes[rows, place], slope)
        return images

    def backward(self, stack: list[np.ndarray]) -> list[np.ndarray]:
        gradients = np.zeros((len(stack[0]), len(self.indices)))
        used = [row for row in range(len(gradients)) if any(leaf[row].any() for leaf in stack)]
        cotangents = [self._tree([leaf[row] for leaf in stack]) for row in used]
        is_left = np.full(len(self.indices), bool(used))
        if used and (own := self.indices[self.indices < self.count].tolist()):
            rows = self.rule.reverse(self.request._replace(indices=own), self.solution, cotangents)
            if rows is not None:
                gradients[used, : len(own)], is_left[: len(own)] = delivered(rows), False
        for place, column in zip(
            np.flatnonzero(is_left), self._columns(self.indices[is_left]), strict=True
        ):
            gradients[used, place] = [contracted(cotangent, column) for cotangent in cotangents]
        return [gradients]

    def _columns(self, indices: np.ndarray) -> list[PyTree]:
        missing = [index for index in indices.tolist() if index not in self.known]
        if own := [index for index in missing if index < self.count]:
            found = self.rule.forward(self.request._replace(indices=own), self.solution).slopes
            self.known.update(zip(own, found, strict=True))
        if stops := [index - self.count for index in missing[len(own) :]]:
            run: Any = self.solution.result
            found = self.request.job.method.derivative().in_times(run, self.request.function, stops)
            self.known.update(zip(missing[len(own) :], found, strict=True))
        return [self.known[index] for index in indices.tolist()]

    def _tree(self, inexact: list[np.ndarray]) -> PyTree:
        given = iter(inexact)
        return jax.tree.map(
            lambda x: next(given) if is_inexact(x) else np.zeros_like(x), self.value
        )


def whole_jacobian(rule: Derivative, request: Request, solution: Solution | None = None) -> Slopes:
    """All slopes with their errors. A rule that pays for each output gives them row by row."""
    if not rule.pays_for_each_output or request.times is None:
        return rule.forward(request, solution)
    solution = solution or request.solve()
    value = request.function(solution.result)
    blank, rebuild = ravel_pytree(difference(value, value, value, 1.0))  # NaN if unknown
    known = np.flatnonzero(blank == 0)
    units = [rebuild((np.arange(len(blank)) == k).astype(blank.dtype)) for k in known]
    slopes, errors = np.full((2, len(request.indices), len(blank)), np.nan, blank.dtype)
    if gradients := rule.reverse(request, solution, units):
        values, own, scales, echoes, _ = map(np.array, zip(*gradients, strict=True))
        with gradient_log():  # so that a large error is no failure, since it is handed on too
            (values,) = delivered([Gradient(values, own, scales, echoes.min())])
        slopes[:, known], errors[:, known] = values.T, own.T + 0 * values.T
    return Slopes(value, list(map(rebuild, slopes)), list(map(rebuild, errors)))

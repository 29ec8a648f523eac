"""The measurements of a fit as arrays, and the predictions that they are made from."""

import collections
import functools
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Array, ArrayLike

from ...errors import InputError
from ...runs.state import Wavefunction
from ..camera import Camera
from .rows import ALL_QUANTITIES, TABLE_QUANTITIES, Case, Measured, Term, case_of

NUDGE = 1e-6


class Probe(NamedTuple):
    """A function of a state, and the atom numbers and times for which it is wanted."""

    function: Callable[[Wavefunction], ArrayLike] | None
    places: set[tuple[tuple[int, int], float]]


class Line(NamedTuple):
    """A level, and the atom numbers for which its excitation energy is wanted."""

    level: int | str
    atoms: set[tuple[int, int]]


class Needs:
    """What must be simulated for some rows, by default each at its own time.

    Most rows are one term each, and those come first. The others are `combined` from several.
    """

    def __init__(self, rows: Sequence[Measured], times: Sequence[float] | None = None) -> None:
        when = [row.time for row in rows] if times is None else times
        each = [row.terms(time) for row, time in zip(rows, when, strict=True)]
        self.plain = np.flatnonzero([row.is_plain for row in rows])
        self.others: list[tuple[int, Measured, slice]] = []
        terms: list[Term] = [each[index][0] for index in self.plain]
        for index in (index for index, row in enumerate(rows) if not row.is_plain):
            self.others.append(
                (index, rows[index], slice(len(terms), len(terms) + len(each[index])))
            )
            terms += each[index]
        self.times = np.array([term.time for term in terms])
        self.series = _series(term[:2] for term in terms)
        self.cases = sorted({case for case, _ in self.series})
        self.quantities = [q for q in ALL_QUANTITIES if any(q == name for _, name in self.series)]
        self.probes: dict[str, Probe] = {}
        self.lines: dict[str, Line] = {}
        self.distances = {term.quantity: term.distance for term in terms if term.distance}
        for term in (term for term in terms if term.quantity not in ALL_QUANTITIES):
            if term.level:
                self.lines.setdefault(term.quantity, Line(term.level, set())).atoms.add(
                    term.case[:2]
                )
            else:
                probe = self.probes.setdefault(term.quantity, Probe(term.function, set()))
                probe.places.add((term.case[:2], term.time))

    def combined(self, values: np.ndarray | Array, camera: Camera | None) -> Any:
        """Each row's prediction, from the values of the terms. They may be traced."""
        if not self.others:
            return values
        xp = values.__array_namespace__()
        made = xp.asarray([row.combined(values[own], camera) for _, row, own in self.others])
        order = np.argsort(np.append(self.plain, [index for index, *_ in self.others]))
        return xp.concatenate([values[: len(self.plain)], made])[order]

    def changes(self, values: np.ndarray, camera: Camera | None, moves: np.ndarray) -> np.ndarray:
        """What the `moves` of the terms, a column each, do to the predictions; to first order."""
        found = np.zeros((len(self.plain) + len(self.others), moves.shape[1]))
        found[self.plain] = moves[: len(self.plain)]
        for index, row, own in self.others:
            for k, step in enumerate(np.diag(NUDGE * np.where(values[own] == 0, 1, values[own]))):
                high, low = (row.combined(values[own] + side, camera) for side in (step, -step))
                found[index] += float(high - low) / (2 * step[k]) * moves[own][k]
        return found


class Points(tuple[Measured, ...]):
    """Measurements, also as arrays, so that a long table costs a fit no loop over its rows.

    Attributes:
        covariance: of the errors that rows share.
        factors: the covariance of the factors that multiply the rows' true values. Times the
            `scaled` values on both sides, it is a part of the `covariance`.
    """

    covariance: np.ndarray | None
    factors: np.ndarray | None
    scaled: np.ndarray | None

    def __new__(
        cls,
        points: Iterable[Measured],
        covariance: np.ndarray | None = None,
        factors: np.ndarray | None = None,
        scaled: np.ndarray | None = None,
    ) -> "Points":
        made = super().__new__(cls, points)
        made.covariance, made.factors, made.scaled = covariance, factors, scaled
        return made

    def around(self, predicted: np.ndarray) -> "Points":
        """The points with factors that scale the prediction, and so do not bias a fit."""
        if self.factors is None:
            return self
        before = self.values if self.scaled is None else self.scaled
        change = self.factors * (np.outer(predicted, predicted) - np.outer(before, before))
        moved = Points(self, self.covariance + change, self.factors, predicted)
        moved.terms = self.terms
        return moved

    @property
    def best_factors(self) -> np.ndarray:
        """For each row, the factor that brings the `scaled` values nearest to the measured."""
        if self.factors is None or self.scaled is None:
            return np.ones(len(self))
        weighted = self._whitening @ self.pulls(self.values - self.scaled) / self.errors
        return 1 + self.factors @ (self.scaled * weighted)

    @property
    def shared_errors(self) -> np.ndarray:
        """For each row, the standard error that it has in common with others."""
        if self.covariance is None:
            return np.zeros(len(self))
        return np.sqrt(np.maximum(self.covariance.diagonal(), 0))

    @functools.cached_property
    def times(self) -> np.ndarray:
        return np.array([point.time for point in self])

    @functools.cached_property
    def values(self) -> np.ndarray:
        return np.array([point.value for point in self])

    @functools.cached_property
    def errors(self) -> np.ndarray:
        return np.array([point.error for point in self])

    def pulls(self, changes: np.ndarray | Array) -> Any:
        """Changes of the values, along the first axis, as independent numbers of variance 1."""
        scaled = (changes.T / self.errors).T
        return scaled if self.covariance is None else self._whitening @ scaled

    @functools.cached_property
    def _whitening(self) -> np.ndarray:
        """The symmetric one, which keeps each pull nearest to its own row."""
        assert self.covariance is not None
        scaled = np.eye(len(self)) + self.covariance / np.outer(self.errors, self.errors)
        variances, axes = np.linalg.eigh(scaled)
        if not variances[0] > 1e-12 * variances[-1]:
            raise InputError("the covariance, with the rows' own errors, is not positive definite")
        return axes / np.sqrt(variances) @ axes.T

    @functools.cached_property
    def series(self) -> dict[tuple[Case, str], np.ndarray]:
        """The rows of each case and quantity."""
        return _series((case_of(point.atoms, point.conditions), point.quantity) for point in self)

    @functools.cached_property
    def terms(self) -> Needs:
        return Needs(self)

    @property
    def cases(self) -> list[Case]:
        """The cases that must be simulated."""
        return self.terms.cases

    @property
    def atom_numbers(self) -> list[tuple[int, int]]:
        return sorted({case[:2] for case in self.cases})

    @functools.cached_property
    def conditions(self) -> list[str]:
        """The names of those that any row carries."""
        return sorted({name for case in self.cases for name, _ in case[2:]})

    @functools.cached_property
    def condition_sets(self) -> dict[Case, int]:
        """Each set of conditions, with its place among them."""
        return {each: k for k, each in enumerate(sorted({case[2:] for case in self.cases}))}

    @functools.cached_property
    def quantities(self) -> list[str]:
        own = {name for _, name in self.series}
        return [*(q for q in TABLE_QUANTITIES if q in own), *sorted(own - set(TABLE_QUANTITIES))]


def _series(keys: Iterable[tuple[Case, str]]) -> dict[tuple[Case, str], np.ndarray]:
    rows = collections.defaultdict(list)
    for row, key in enumerate(keys):
        rows[key].append(row)
    return {key: np.array(rows[key]) for key in sorted(rows)}

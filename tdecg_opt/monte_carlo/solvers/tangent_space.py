"""The small changes that a ground state's parameters can make: its response, and its levels."""

from typing import NamedTuple

import numpy as np

from ..walkers.ensemble import Ensemble
from ..walkers.kernel import Newton
from ..walkers.sums import Sums, SweepRequest
from .ground import DAMPING
from .newton import damped, solved

TIME = 2.0  # of one implicit step toward the response, in 1/ω
STEPS = 32  # of those. The damping holds back only what so many steps do not reach


class TangentSpace(NamedTuple):
    """Means over the walkers, with the tangents O and their slopes S.

    Attributes:
        metric: O†O.
        stiffness: O†S. It is not made symmetric, since as it stands its noise vanishes for a level.
        sources: O† times each of the `MEANS`.
        damping: Λ, for a step of this `time`.
    """

    metric: np.ndarray
    stiffness: np.ndarray
    sources: np.ndarray
    damping: np.ndarray
    time: float

    def responses(self) -> np.ndarray:
        """The change of the parameters if each of the `MEANS` is added to the Hamiltonian."""
        wanted = self.time * np.hstack([self.stiffness, self.sources])
        steps = solved(self.metric + self.time * self.stiffness, self.damping, wanted)
        (relaxing, driven), found = np.split(steps, [len(steps)], axis=1), 0 * self.sources
        for _ in range(STEPS):
            found = found - relaxing @ found - driven
        return found


def tangent_space(
    ensemble: Ensemble, request: SweepRequest, sweeps: int
) -> tuple[Ensemble, TangentSpace]:
    """That of the request's state, from so many sweeps of the ensemble."""
    time, totals = TIME / request.hamiltonian.frequency, []
    for index in range(sweeps):
        own = request._replace(key=(*request.key, index), newton=Newton(0.0, 0.0))
        ensemble, metric = ensemble.after(own)
        ensemble, step = ensemble.after(own._replace(sweeps=0, newton=Newton(time, 0.0)))
        totals = list(map(Sums.joined, totals, (metric, step))) or [metric, step]
    (metric, *_), (matrix, forces, damping) = (damped(request.trial, x, DAMPING) for x in totals)
    return ensemble, TangentSpace(metric, (matrix - metric) / time, forces[:, 1:], damping, time)

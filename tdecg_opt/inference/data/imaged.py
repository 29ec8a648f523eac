"""Rows that hold what the images show, so that their blur and their missed atoms can be fitted."""

import dataclasses
import functools
from typing import Any

import numpy as np
import scipy

from ...errors import RangeError
from ...observables import close_pairs
from ..camera import Camera
from .rows import Measured, Term, case_of

PAIRS, DETECTED = "close_pairs", "detected"
STEP, FURTHEST = 2**0.5, 4  # between simulated distances; and their largest, over that of any row


@dataclasses.dataclass(frozen=True, repr=False)
class Imaged(Measured):
    """A statistic of single shots, with nothing taken out.

    Attributes:
        quantity: the aspect ratio or a width; the share of the atoms that were "detected"; or the
            "close_pairs" within a `distance`.
        camera: as it was given. A fit starts from it.
        directions: how many coordinates the shots have.
        widest: the largest `distance` of any row from the same shots.
    """

    atoms: tuple[int, int]
    time: float
    quantity: str
    value: float
    error: float
    camera: Camera
    directions: int = 2
    distance: float = 0.0
    widest: float = 0.0

    @property
    def is_plain(self) -> bool:
        return False

    def terms(self, time: float) -> list[Term]:
        case = case_of(self.atoms, self.conditions)
        if self.quantity == PAIRS:
            each = ((f"{PAIRS}({distance:.6g})", distance) for distance in self._distances)
            return [
                Term(case, n, time, functools.partial(close_pairs, distance=d), distance=d)
                for n, d in each
            ]
        needed = {"aspect_ratio": ["width_x", "width_y"], DETECTED: []}
        return [Term(case, name, time) for name in needed.get(self.quantity, [self.quantity])]

    def combined(self, values: Any, camera: Camera | None) -> Any:
        """Missed atoms change no mean over the atoms or the pairs that were seen."""
        assert camera is not None
        if self.quantity == DETECTED:
            return camera.seen_share(sum(self.atoms))
        if self.quantity == PAIRS:
            return self._blurred_pairs(values, camera)
        widths = camera.seen_width(values)
        return widths[0] / widths[1:].prod()

    def _blurred_pairs(self, shares: np.ndarray, camera: Camera) -> float:
        distances, wider = self._distances, camera.seen_distance(self.distance)
        if wider > distances[-1]:
            raise RangeError("the resolution is coarser than the cloud is wide")
        logarithms = np.log(np.maximum(shares, 1e-300))
        share = scipy.interpolate.CubicSpline(np.log(distances), logarithms)(np.log(wider))
        return float((self.distance / wider) ** self.directions * np.exp(share))

    @property
    def _distances(self) -> np.ndarray:
        count = round(np.log(FURTHEST * self.widest / self.distance) / np.log(STEP))
        return self.distance * STEP ** np.arange(count + 1)

"""Rows that hold what the images show, so that their blur and their missed atoms can be fitted."""

import dataclasses
import functools
from typing import Any

import numpy as np
import scipy

from ...errors import RangeError
from ...model.imaging import Imaging
from ...simulation import close_pairs
from .rows import Measured, Term, case_of

PAIRS, DETECTED = "close_pairs", "detected"
STEP, FURTHEST = 2**0.5, 4  # between simulated distances; and their largest, over that of any row


@dataclasses.dataclass(frozen=True, repr=False)
class Imaged(Measured):
    """A statistic of single shots, with nothing taken out.

    Attributes:
        quantity: the aspect ratio or a width; the share of the atoms that were "detected"; or the
            "close_pairs" within a `distance`.
        imaging: as it was given. A fit starts from it.
        directions: how many coordinates the shots have.
        widest: the largest `distance` of any row from the same shots.
    """

    atoms: tuple[int, int]
    time: float
    quantity: str
    value: float
    error: float
    imaging: Imaging = dataclasses.field(hash=False)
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
                Term(case, n, time, functools.partial(close_pairs, distance=d)) for n, d in each
            ]
        needed = {"aspect_ratio": ["width_x", "width_y"], DETECTED: []}
        return [Term(case, name, time) for name in needed.get(self.quantity, [self.quantity])]

    def combined(self, values: Any, imaging: Imaging | None) -> Any:
        """Missed atoms change no mean over the atoms or the pairs that were seen."""
        assert imaging is not None
        if self.quantity == DETECTED:  # a shot in which none is seen leaves no trace
            seen: Any = imaging.detection
            return seen / (1 - (1 - seen) ** sum(self.atoms))
        xp = values.__array_namespace__()
        blur = xp.asarray(imaging.resolution) * imaging.unit
        if self.quantity == PAIRS:
            return self._blurred_pairs(values, float(blur))
        widths = xp.hypot(values, blur)
        return widths[0] / widths[1:].prod()

    def _blurred_pairs(self, shares: np.ndarray, blur: float) -> float:
        """A blur acts as a larger distance, and lowers the peak."""
        distances, wider = self._distances, np.hypot(self.distance, 2**0.5 * blur)
        if wider > distances[-1]:
            raise RangeError("the resolution is coarser than the cloud is wide")
        logarithms = np.log(np.maximum(shares, 1e-300))
        share = scipy.interpolate.CubicSpline(np.log(distances), logarithms)(np.log(wider))
        return float((self.distance / wider) ** self.directions * np.exp(share))

    @property
    def _distances(self) -> np.ndarray:
        count = round(np.log(FURTHEST * self.widest / self.distance) / np.log(STEP))
        return self.distance * STEP ** np.arange(count + 1)

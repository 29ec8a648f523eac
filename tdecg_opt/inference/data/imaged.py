"""Rows that hold what the images show, so that the camera's numbers can be fitted."""

import dataclasses
import functools
import math
from typing import Any

import numpy as np
import scipy

from ...errors import RangeError
from ...observables import close_pairs
from ...runs import Space
from ..camera import Camera
from .field_of_view import MOMENTS, RADII, moment, seen_moments
from .rows import Measured, Term, case_of

PAIRS, DETECTED, TILT = "close_pairs", "detected", "tilt"
STEP, FURTHEST = 2**0.5, 4  # between simulated distances; and their largest, over that of any row
# Within a field of view, the pairs have a second reach: this share of its radius. It is simulated
# at these multiples of that.
WITHIN, AROUND = 0.6, np.array([0.8, 1, 1.25])
TABLE = len(RADII) * len(MOMENTS) + 1


@dataclasses.dataclass(frozen=True, repr=False)
class Imaged(Measured):
    """A statistic of single shots, with nothing taken out.

    Attributes:
        quantity: the aspect ratio or a width; the share of the atoms that were "detected"; the
            "close_pairs" within a `distance`; or the cloud's "tilt", in degrees.
        camera: as it was given. A fit starts from it.
        directions: how many coordinates the shots have.
        widest: the largest `distance` of any row from the same shots.
        is_cut: whether the field of view cuts off a part of the cloud.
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
    space: Space = "position"
    is_cut: bool = False

    @property
    def is_plain(self) -> bool:
        return False

    @property
    def role(self) -> str:
        """A quantity that has the unit of the shots' coordinates."""
        is_momentum = self.space == "momentum" or self.quantity.startswith("momentum")
        return "momentum_width_x" if is_momentum else "width_x"

    def terms(self, time: float) -> list[Term]:
        term = functools.partial(Term, case_of(self.atoms, self.conditions), time=time)
        if self.quantity == TILT:
            return []
        found = [
            term(
                f"{self.space}_moments({self._radius:.6g}, {k})",
                function=functools.partial(moment, space=self.space, radius=self._radius, index=k),
            )
            for k in range(TABLE if self.is_cut else 0)
        ]
        if self.quantity == PAIRS:
            return found + [self._pairs(term, d, w) for w in self._reaches for d in self._distances]
        if self.is_cut or self.quantity == DETECTED:
            return found
        return [term(name) for name in self._widths]

    def combined(self, values: Any, camera: Camera | None) -> Any:
        """Missed atoms change no mean over the atoms or the pairs that were seen."""
        assert camera is not None
        if self.quantity == TILT:
            return camera.rotation
        inside, squares = 1.0, None
        if self.is_cut:
            inside, squares = seen_moments(values[:TABLE], self._radius, camera)
        visible = camera.visible_share(sum(self.atoms), inside)
        if self.quantity == DETECTED:
            return inside * camera.detection / visible
        if self.quantity == PAIRS:
            share = self._blurred_pairs(values[TABLE if self.is_cut else 0 :], camera)
            return share * visible / inside**2 if self.is_cut else share
        squares = camera.seen_squares(values**2) if squares is None else squares
        if self.quantity == "aspect_ratio":
            return (squares[0] / squares[1]) ** 0.5
        return squares[int(len(squares) > 1 and self.quantity.endswith("y"))] ** 0.5

    def _pairs(self, term: Any, distance: float, within: float) -> Term:
        function = functools.partial(
            close_pairs, distance=distance, space=self.space, within=within
        )
        if self.space == "position" and within == math.inf:
            return term(f"{PAIRS}({distance:.6g})", function=function, distance=distance)
        return term(f"{self.space}_pairs({distance:.6g}, {within:.6g})", function=function)

    def _blurred_pairs(self, shares: np.ndarray, camera: Camera) -> float:
        found, factor = np.log(np.maximum(shares, 1e-300)).reshape(len(self._reaches), -1), 1.0
        seen = [(self.distance, self._distances), (WITHIN * camera.radius, self._reaches)]
        for reach, known in seen[: 1 + self.is_cut]:
            if (wider := camera.true_reach(reach)) > known[-1]:
                raise RangeError("the resolution is coarser than the cloud is wide")
            found = scipy.interpolate.CubicSpline(np.log(known), found, -1)(np.log(wider))
            factor *= (reach / wider / camera.magnification) ** self.directions
        return factor * np.exp(found).item()

    @property
    def _widths(self) -> list[str]:
        """Those that it follows from. A camera that may be turned mixes x and y."""
        stem, axis = self.quantity.replace("aspect_ratio", "width_x").rsplit("_", 1)
        return [self.quantity] if axis == "z" or self.directions < 2 else [f"{stem}_x", f"{stem}_y"]

    @property
    def _radius(self) -> float:
        return self.camera.radius / self.camera.magnification

    @property
    def _reaches(self) -> np.ndarray:
        return WITHIN * self._radius * AROUND if self.is_cut else np.array([np.inf])

    @property
    def _distances(self) -> np.ndarray:
        count = round(np.log(FURTHEST * self.widest / self.distance) / np.log(STEP))
        return self.distance / self.camera.magnification * STEP ** np.arange(count + 1)

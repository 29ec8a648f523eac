"""The camera, which stands between a state and a prediction. It changes no simulation."""

import dataclasses
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from .._support.checks import plain_number
from .._support.tracing import is_traced
from ..errors import InputError

LIMITS = {"resolution": (0.0, np.inf), "detection": (0.01, 1.0)}  # of the numbers that a fit frees


@dataclasses.dataclass(frozen=True)
class Camera:
    """It sees each atom with a chance, and each coordinate with a normal error.

    Attributes:
        resolution: the root-mean-square error of one coordinate, in the `unit` of the shots.
        detection: the chance that an atom is seen; None if only whole shots count.
        unit: that of the shots' coordinates, in oscillator units.
    """

    resolution: Any = 0.0  # JAX traces it in a posterior
    detection: Any = None
    unit: float = 1.0

    def checked(self) -> Self:
        numbers = {name: plain_number(name, value) for name, value in self.numbers.items()}
        for name, value in numbers.items():
            low, high = LIMITS[name]
            if not (np.isfinite(value) and low <= value <= high):
                raise InputError(f"{name} must be from {low:g} to {high:g}, not {value:g}")
        return self.with_numbers(numbers)

    @property
    def numbers(self) -> dict[str, Any]:
        """The numbers that a fit can free, by their names."""
        return {name: x for name in LIMITS if (x := getattr(self, name)) is not None}

    @property
    def natural_scales(self) -> dict[str, float]:
        """For each of the `numbers`, a change that matters and is still linear."""
        return {"resolution": 0.3 / self.unit, "detection": 0.05}

    def with_numbers(self, values: Mapping[str, Any]) -> Self:
        """The camera with those of the values that are its own."""
        own = {name: values[name] for name in LIMITS if name in values}
        return dataclasses.replace(
            self, **{n: x if is_traced(x) else float(x) for n, x in own.items()}
        )

    @property
    def blur(self) -> Any:
        """The resolution in oscillator units."""
        return self.resolution * self.unit

    def photographed(
        self, points: np.ndarray, random: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """The indices of the atoms of one shot that it sees, and all their places in its unit."""
        places = random.normal(points / self.unit, self.resolution)
        return np.flatnonzero(random.random(len(points)) < (self.detection or 1)), places

    def seen_width(self, width: Any) -> Any:
        return (width**2 + self.blur**2) ** 0.5

    def true_width(self, seen: float) -> float:
        """The inverse of `seen_width`; NaN for a cloud that is no wider than the blur."""
        return (seen**2 - self.blur**2) ** 0.5 if seen > self.blur else np.nan

    def seen_share(self, atoms: int) -> Any:
        """The share of the atoms that are seen. A shot in which none is seen leaves no trace."""
        return self.detection / (1 - (1 - self.detection) ** atoms)

    def seen_distance(self, distance: float) -> float:
        """The larger distance of `close_pairs` as which the blur acts."""
        return float(np.hypot(distance, 2**0.5 * self.blur))

"""The camera, which stands between a state and a prediction. It changes no simulation."""

import dataclasses
import re
from collections.abc import Mapping
from typing import Any, Self

import jax.numpy as jnp
import numpy as np

from .._support.checks import check_type, is_quantity, plain_number
from .._support.tracing import is_traced
from ..errors import InputError
from ..model import Lab
from ..model.amounts import own_number
from ..runs import Space

# Of the numbers that a fit can free; and of those that it cannot.
LIMITS = {
    "resolution": (0.0, np.inf),
    "detection": (0.01, 1.0),
    "magnification": (0.01, 100.0),
    "rotation": (-360.0, 360.0),
}
FIXED_LIMITS = {"field_of_view": (1e-300, np.inf), "pixel": (0.0, np.inf)}
SIZES = "resolution", "field_of_view", "pixel"  # in the unit of the shots
_ANGLE = re.compile(r"(.*?)\s*(deg(?:rees?)?|°|rad)\s*", re.I)


@dataclasses.dataclass(frozen=True)
class Camera:
    """How single shots are taken, in position or in momentum.

    It magnifies and turns the cloud, blurs each atom, and sees it with a chance if it lies within
    the field of view. A size is in the unit of the shots' coordinates, or has its own, as in
    "0.5um" or "0.2/um". A fit can free all but the field of view and the pixel.

    Attributes:
        resolution: the root-mean-square error of one coordinate.
        detection: the chance that an atom is seen; None if only whole shots count.
        field_of_view: the radius about the cloud's centre within which atoms count. For a
            rectangular image, take that of the largest circle inside.
        pixel: the side of one, if the coordinates are those of whole pixels.
        magnification: a coordinate in the table, over the true one.
        rotation: the angle from the image's x to the trap's x, counterclockwise. It is in degrees,
            or like "0.35rad".
        unit: that of the shots' coordinates, in oscillator units. The table sets it.

    >>> print(Camera(resolution=0.3, pixel=0.6).blur)
    0.346
    """

    resolution: Any = 0.0  # JAX traces these in a posterior
    detection: Any = None
    _: dataclasses.KW_ONLY
    field_of_view: Any = None
    pixel: Any = 0.0
    magnification: Any = 1.0
    rotation: Any = 0.0
    unit: float = 1.0

    def for_shots(self, space: Space, unit: float, lab: Lab | None) -> Self:
        """The camera with plain and checked numbers, for shots in this unit."""
        numbers = {name: getattr(self, name) for name in LIMITS | FIXED_LIMITS}
        numbers = {name: x for name, x in numbers.items() if x is not None}
        role = "width_x" if space == "position" else "momentum_width_x"
        for name in numbers.keys() & SIZES:
            if _has_unit(numbers[name]):
                try:
                    numbers[name] = own_number(numbers[name], role, lab) / unit
                except InputError as error:
                    raise InputError(str(error).replace(role, name)) from error
        numbers["rotation"] = _in_degrees(numbers["rotation"])
        for name, value in numbers.items():
            (low, high), numbers[name] = (LIMITS | FIXED_LIMITS)[name], plain_number(name, value)
            if not (np.isfinite(numbers[name]) and low <= numbers[name] <= high):
                raise InputError(f"{name} must be from {round(low, 9):g} to {high:g}, not {value}")
        return dataclasses.replace(self, **numbers, unit=unit)

    @property
    def numbers(self) -> dict[str, Any]:
        """The numbers that a fit can free, by their names."""
        return {name: x for name in LIMITS if (x := getattr(self, name)) is not None}

    @property
    def natural_scales(self) -> dict[str, float]:
        """For each of the `numbers`, a change that matters and is still linear."""
        own = {"detection": 0.05, "magnification": 0.03 * self.magnification, "rotation": 3.0}
        return {"resolution": 0.3 / self.unit} | own

    def with_numbers(self, values: Mapping[str, Any]) -> Self:
        """The camera with those of the values that are its own."""
        own = {name: values[name] for name in LIMITS if name in values}
        return dataclasses.replace(
            self, **{n: x if is_traced(x) else float(x) for n, x in own.items()}
        )

    @property
    def blur(self) -> Any:
        """The error of a coordinate in the image, from the resolution and the pixels."""
        return self.blur_squared**0.5

    @property
    def blur_squared(self) -> Any:
        """In oscillator units, as all that follows."""
        return (self.resolution**2 + self.pixel**2 / 12) * self.unit**2

    @property
    def radius(self) -> float:
        """That of the field of view, in the image."""
        return np.inf if self.field_of_view is None else self.field_of_view * self.unit

    def turned(self, points: np.ndarray, sign: int = 1) -> np.ndarray:
        """The points in the image's directions; or with the sign −1, back in the trap's."""
        if not self.rotation:
            return points
        if points.shape[-1] == 1:
            raise InputError("a rotation needs two coordinates")
        plane = (points[:, 0] + 1j * points[:, 1]) * np.exp(1j * np.radians(sign * self.rotation))
        return np.column_stack([plane.real, plane.imag, points[:, 2:]])

    def photographed(
        self, points: np.ndarray, random: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """The indices of the atoms of one shot that it sees, and all their places in its unit."""
        places = random.normal(
            self.magnification * self.turned(points) / self.unit, self.resolution
        )
        places = self.pixel * np.round(places / self.pixel) if self.pixel else places
        is_inside = np.linalg.norm(places[:, :2], axis=1) * self.unit <= self.radius
        is_seen = random.random(len(points)) < (self.detection or 1)
        return np.flatnonzero(is_seen & is_inside), places

    def seen_squares(self, squares: Any) -> Any:
        """The mean squares that it sees, from the true ones: of x and y, or of one direction."""
        if len(squares) == 2:
            angle = self.rotation * np.pi / 180
            sine = (jnp if is_traced(angle) else np).sin(angle)
            squares = squares + sine**2 * (squares[::-1] - squares)
        return self.magnification**2 * squares + self.blur_squared

    def true_width(self, seen: float) -> float:
        """That of a cloud which is turned back; NaN for one that is no wider than the blur."""
        own = seen**2 - self.blur_squared
        return own**0.5 / self.magnification if own > 0 else np.nan

    def true_reach(self, reach: float) -> float:
        """The reach of `close_pairs` in the state, as which this one in the image acts."""
        return float(np.sqrt(reach**2 + 2 * self.blur_squared) / self.magnification)

    def visible_share(self, atoms: int, inside: Any = 1.0) -> Any:
        """The share of the shots that show any atom. Atoms leave the field of view in pairs."""
        missed = 0.0 if self.detection is None else 1 - self.detection
        return 1 - (1 - inside + inside * missed**2) ** (atoms / 2)


def camera_from(camera: Camera | None, resolution: Any, detection: Any) -> Camera:
    """One camera, from itself or from the short forms of two of its numbers."""
    check_type("camera", camera, Camera | None, "Camera(resolution=0.5)")
    given = {"resolution": resolution or None, "detection": detection}
    given = {name: x for name, x in given.items() if x is not None}
    for name in (name for name in given if camera and getattr(camera, name)):
        raise InputError(f"{name} is given twice: by itself, and in the camera")
    return dataclasses.replace(camera or Camera(), **given)


def _has_unit(value: object) -> bool:
    return is_quantity(value) or (
        isinstance(value, str) and not re.fullmatch(r"[\d\s.e+-]*", value)
    )


def _in_degrees(angle: Any) -> Any:
    if is_quantity(angle):
        return (angle.m_as if hasattr(angle, "m_as") else angle.to_value)("degree")
    if isinstance(angle, str) and (match := _ANGLE.fullmatch(angle)):
        number = plain_number("rotation", match[1])
        return np.degrees(number) if match[2].lower() == "rad" else number
    return angle

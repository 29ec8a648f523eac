"""The moments of a cloud within a circle, as a camera of any blur and magnification sees them.

A simulation gives them for a few radii. The edge is softened there by a known blur, which keeps
Monte Carlo's noise small. A change of blur is then a term of first order in its square.
"""

from typing import Any

import numpy as np
import scipy

from ...errors import RangeError
from ...observables import density, widths
from ...runs import Space, Wavefunction
from ..camera import Camera

RADII = 1.15 ** np.arange(-2, 3)  # over that of the field of view
MOMENTS = "1", "x²+y²", "x²−y²"
SOFTENING, OF_THE_WIDTH = (
    0.1,
    0.4,
)  # the blur, over that radius; and at most, over the cloud's width
FURTHEST = 12  # times the cloud's width in position, beyond which nothing lies
GRID, RINGS, ANGLES = 56, 48, 24
_last: dict[tuple, tuple[Wavefunction, np.ndarray]] = {}


def moment(state: Wavefunction, space: Space, radius: float, index: int) -> float:
    """One entry of the table of the `MOMENTS` within each of the `RADII`. The last is the blur."""
    if (key := (id(state), space, radius)) not in _last:
        _last.clear()
        _last[key] = state, _moments(state, space, radius)
    return float(_last[key][1][index])


def seen_moments(values: np.ndarray, radius: float, camera: Camera) -> tuple[float, np.ndarray]:
    """The share of the atoms that lie in the field of view, and their mean squares in x and y."""
    place = np.log(camera.radius / camera.magnification / radius)
    if abs(place) > np.log(RADII[-1]):
        raise RangeError("the magnification is too far from the one that was given")
    spline: Any = scipy.interpolate.CubicSpline(np.log(RADII), values[:-1].reshape(len(RADII), -1))
    edge = (spline(place, 2) - np.array([2, 6, 6]) * spline(place, 1)) / (
        radius * np.exp(place)
    ) ** 2
    more = camera.blur_squared / camera.magnification**2 - values[-1] ** 2
    inside, both, apart = spline(place) + more / 2 * (edge + np.array([0, 4 * spline(place)[0], 0]))
    apart *= np.cos(2 * np.radians(camera.rotation))
    return inside, camera.magnification**2 * np.array([both + apart, both - apart]) / (2 * inside)


def _moments(state: Wavefunction, space: Space, radius: float) -> np.ndarray:
    sizes = np.asarray(widths(getattr(state, "host", state), space))
    blur = min(SOFTENING * radius, OF_THE_WIDTH * sizes.min())
    ends = np.minimum(radius * RADII, FURTHEST * sizes.max() if space == "position" else np.inf)
    axis = sizes.min() * np.sinh(np.linspace(0, np.arcsinh(ends[-1] / sizes.min()), GRID))
    values = np.asarray(density(state, axis, axis, space, resolution=blur))
    mirrored, both = np.append(-axis[:0:-1], axis), np.pad(values, (GRID - 1, 0), "reflect")
    spline = scipy.interpolate.RectBivariateSpline(mirrored, mirrored, both, kx=5, ky=5)
    nodes, weights = np.polynomial.legendre.leggauss(RINGS)
    spans, angles = (
        np.arcsinh(ends / sizes.min())[:, None] / 2,
        (np.arange(ANGLES) + 0.5) * np.pi / (2 * ANGLES),
    )
    rings = sizes.min() * np.sinh(spans * (nodes + 1))
    areas = 2 * np.pi * rings * np.hypot(rings, sizes.min()) * spans * weights / ANGLES
    x, y = rings[..., None] * np.cos(angles), rings[..., None] * np.sin(angles)
    shares = spline.ev(x, y) * areas[..., None]
    table = [(shares * each).sum(axis=(1, 2)) for each in (1, x**2 + y**2, x**2 - y**2)]
    return np.append(np.transpose(table), blur)

"""A value with its gradient, against a plain run."""

from collections.abc import Callable, Sequence
from typing import Any

import jax
from jaxtyping import Array, Scalar

import tdecg_opt as td

from .timing import seconds, show


def gradient(unit: float) -> None:
    """The 2+2 ratio at t = 10, and its gradient in ln(kF a2D) and r_e, in one process"""

    def ratio(numbers: Array) -> Scalar:
        return td.simulate(td.Model((2, 2), None, td.Scattering(*numbers)), [10.0]).aspect_ratio[0]

    def mean_seconds(function: Callable[[Array], Any], values: Sequence[float]) -> float:
        points = [jax.numpy.array([value, -0.2]) for value in values]
        return seconds(lambda: [function(point) for point in points]) / len(points)

    # The number of steps scatters, and calibrations are remembered: so several points, all new.
    mean_seconds(ratio, [1.15])  # compiles
    plain = mean_seconds(ratio, [1.11, 1.13, 1.16, 1.18])
    both = mean_seconds(jax.value_and_grad(ratio), [1.12, 1.14, 1.17, 1.19])
    show("value", plain, unit)
    show("value and gradient", both, unit, f"{both / plain:.1f} plain runs")

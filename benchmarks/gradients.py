"""A value with its gradient, against a plain run."""

import jax
from jaxtyping import Array, Scalar

import tdecg_opt as td

from .timing import seconds, show


def gradient(unit: float) -> None:
    """The 2+2 ratio at t = 10, and its gradient in ln(kF a2D) and r_e, in one process"""

    def ratio(numbers: Array) -> Scalar:
        return td.simulate(td.Model((2, 2), None, td.Scattering(*numbers)), [10.0]).aspect_ratio[0]

    point = jax.numpy.array([1.15, -0.2])
    ratio(point)  # compiles
    plain = seconds(lambda: ratio(point))
    both = seconds(lambda: jax.value_and_grad(ratio)(point))
    show("value", plain, unit)
    show("value and gradient", both, unit, f"{both / plain:.1f} plain runs")

"""A value with its gradient, against a plain run."""

import functools
import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Scalar

import tdecg_opt as td

from .timing import seconds, show

DRIVEN = Path(__file__).parents[1] / "tests/reference/driven_two_atoms.json"


def gradient(unit: float) -> None:
    """The 2+2 ratio at t = 10, and its gradient in ln(kF a2D) and r_e, in one process"""

    def ratio(numbers: Array) -> Scalar:
        return td.simulate(td.Model((2, 2), None, td.Scattering(*numbers)), [10.0]).aspect_ratio[0]

    def mean_seconds(function: Callable[[Array], Any], values: Sequence[float]) -> float:
        points = [jnp.array([value, -0.2]) for value in values]
        return seconds(lambda: [function(point) for point in points]) / len(points)

    # The number of steps scatters, and calibrations are remembered: so several points, all new.
    mean_seconds(jax.grad(ratio), [1.15])  # compiles
    plain = mean_seconds(ratio, [1.11, 1.13, 1.16, 1.18])
    both = mean_seconds(jax.value_and_grad(ratio), [1.12, 1.14, 1.17, 1.19])
    show("value", plain, unit)
    show("value and gradient", both, unit, f"{both / plain:.1f} plain runs")


def adjoint(unit: float) -> None:
    """The ratio of two driven atoms with its slopes in all knots; and a ground state's energy"""
    exact = json.loads(DRIVEN.read_text(encoding="utf-8"))
    trap, potential = td.Trap(*exact["trap"]), td.DoubleGaussian(*exact["potential"])

    def ratio(times: np.ndarray, knots: dict[str, Array]) -> Scalar:
        protocol = td.Protocol(**{name: td.Through(times, knots[name]) for name in knots})
        return td.simulate(td.Model((1, 1), trap, potential, protocol), times[-1:]).aspect_ratio[0]

    for count in (12, 100):
        times = np.linspace(0, exact["times"][-1], count)
        knots = {
            n: jnp.interp(times, *np.array([exact["times"], exact[n]]))
            for n in ("omega_x", "strength")
        }
        slopes = jax.grad(ratio, 1)(times, knots)  # compiles
        plain, both = (
            seconds(functools.partial(f, times, knots)) for f in (ratio, jax.grad(ratio, 1))
        )
        note = f"{both / plain:.1f} plain runs"
        if count == len(exact["times"]):
            found, wanted = (
                np.ravel(list(slopes.values())),
                [x for n in slopes for x in exact[f"d_{n}"]],
            )
            note += f", {np.linalg.norm(found - wanted) / np.linalg.norm(wanted):.2%} from exact"
        show(f"value and {2 * count} slopes", both, unit, note)

    def energy(model: td.Model) -> Scalar:
        return td.ground_state(model).relative_energy

    for n in (1, 2):
        jax.grad(energy)(model := td.Model((n, n)))  # compiles
        plain, both = (seconds(functools.partial(f, model)) for f in (energy, jax.grad(energy)))
        show(f"{model.label} energy and 5 slopes", both, unit, f"{both / plain:.2f} plain solves")

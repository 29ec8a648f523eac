"""A stage of the user's own, whose pulses nobody announces."""

import jax.numpy as jnp
import pytest

import tdecg_opt as td
from tests.approx import approx

IDEAL = td.DoubleGaussian(0, 0)


class Box(td.Stage):
    begin: float
    width: float

    def __call__(self, time, start):
        return jnp.where(
            (time > self.begin) & (time < self.begin + self.width), self.width**-0.5, 0
        )


class Bump(td.Stage):
    def __call__(self, time, start):
        return jnp.exp(-(((time - 1.2345) / 2e-4) ** 2) / 2) / (2e-4 * jnp.pi**0.5) ** 0.5


@pytest.mark.parametrize("stage", [Box(1.2345, 1e-3), Box(1.2345, 2e-6), Bump()])
def test_a_short_pulse_gives_its_kick(stage):
    """Each has ∫ ω² dt = 1, so it adds −x to the momentum. A jump is placed to within 1e-7."""
    model = td.Model((1, 1), td.Trap(1), IDEAL, td.Protocol(trap=stage))
    run = td.simulate(model, [2.0], 1)
    kicked = (1 + (1 - 1.2345) ** 2) / 2
    assert run.momentum_width_x[0] ** 2 == approx(
        kicked, rel=2e-3 + 1e-7 / getattr(stage, "width", 1)
    )

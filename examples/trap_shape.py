"""The trap in which the interaction changes the aspect ratio of 2+2 atoms most, at ωt = 5."""

import dataclasses
from typing import Any

import jax.numpy as jnp
from jaxtyping import Scalar

import tdecg_opt as td

TIME = 5.0


def effect(model: td.Model, **options: Any) -> Scalar:
    """|ratio/free ratio − 1|, in the trap with the model's ω_x < 1 and with ω_x ω_y = 1."""
    soft, stiff = model.trap.omega_x, 1 / model.trap.omega_x
    run = td.simulate(dataclasses.replace(model, trap=td.Trap(soft, stiff)), [TIME], **options)
    # Without interaction each spin fills the two lowest levels of the soft direction.
    free = jnp.sqrt(2 * (stiff + soft * TIME**2) / (soft + stiff * TIME**2))
    return jnp.abs(run.aspect_ratio[0] / free - 1)


def best_trap(**options: Any) -> td.Design:
    """From the paper's trap."""
    return td.design(effect, td.Model((2, 2)), {"omega_x": (0.3, 0.7)}, basis=12, **options)


if __name__ == "__main__":
    found = best_trap()
    print(found)
    print("with 24 Gaussians: {:.4f} → {:.4f}".format(*found.confirm(basis=24)))

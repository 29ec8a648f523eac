"""A ramp of 50 knots that quickly doubles the trap of 2+2 atoms, and ends in its ground state."""

import functools
from typing import Any

import jax.numpy as jnp
import numpy as np
import optax
from jaxtyping import Scalar

import tdecg_opt as td

DURATION, FACTOR, KNOTS = 2.0, 2.0, 50
SMOOTHNESS = 1e-4


@functools.cache
def target(basis: int) -> td.State:
    """The ground state in the last trap. The potential stays that of the first."""
    first = td.Model((2, 2))
    last = td.Model((2, 2), td.Trap(*FACTOR * first.trap.frequencies), first.potential())
    return td.ground_state(last, basis).state


def fidelity(model: td.Model, basis: int, **options: Any) -> Scalar:
    wanted = target(basis)

    def of_run(run: td.Run) -> Scalar:
        return jnp.abs(td.overlap(wanted, run.states[-1])) ** 2

    return td.observe(of_run, model, [DURATION], basis=basis, **options)


def best_transfer(**options: Any) -> td.Design:
    """From a straight line. One more knot at the end holds the last trap."""
    shares = np.arange(1, KNOTS + 2) / (KNOTS + 1)
    straight = td.Through(DURATION * shares, 1 + (FACTOR - 1) * shares)
    return td.design(
        fidelity,
        td.Model((2, 2), protocol=td.Protocol(trap=straight)),
        {f"trap[0].values[{k}]": (0.0, 3.0) for k in range(KNOTS)},
        penalties=[lambda model: SMOOTHNESS * td.roughness(model)],
        optimiser=optax.chain(optax.lbfgs(1.0, linesearch=None), optax.clip_by_global_norm(0.3)),
        tolerance=0.03,
        basis=12,
        **options,
    )


if __name__ == "__main__":
    found = best_transfer()
    print(found)
    print("with 24 Gaussians: {:.4f} → {:.4f}".format(*found.confirm(basis=24)))

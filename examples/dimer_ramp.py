"""The ramp of ln(kF a2D) that makes most dimers from 1+1 trapped atoms in a fixed time."""

from typing import Any

import numpy as np
from jaxtyping import Scalar

import tdecg_opt as td

DURATION, FIRST, LAST = 1.0, 3.0, 0.2
KNOTS = DURATION * np.array([1, 2, 3, 4]) / 4


def dimers(model: td.Model, **options: Any) -> Scalar:
    def population(run: td.Run) -> Scalar:
        return td.dimer_population(run.states[-1], run.model.potential(DURATION))

    return td.observe(population, model, [DURATION], **options)


def best_ramp(**options: Any) -> td.Design:
    """From a straight line. The last knot stays, so that all ramps end in the same dimer."""
    straight = td.Through(KNOTS, np.interp(KNOTS, [0, DURATION], [FIRST, LAST]))
    protocol = td.Protocol(trap=td.Hold(), ln_kf_a=straight)
    model = td.Model((1, 1), interaction=td.Scattering(FIRST), protocol=protocol)
    bounds = {f"ln_kf_a[0].values[{k}]": (0.2, 3.5) for k in range(len(KNOTS) - 1)}
    return td.design(dimers, model, bounds, basis=8, stepper=td.WMethod(1e-3), **options)


if __name__ == "__main__":
    found = best_ramp()
    print(found)
    print("with 16 Gaussians: {:.4f} → {:.4f}".format(*found.confirm(basis=16, stepper=None)))

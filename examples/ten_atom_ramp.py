"""Designs how to switch off the trap so that ten atoms leave as a round cloud.

After a sudden release their long-time aspect ratio is 0.72. Here each of the two frequencies runs
through twelve knots first, and one echo gives the gradient in all 24. It takes ten minutes.
"""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import optax
from jaxtyping import Scalar

import tdecg_opt as td

KNOTS, END = 0.08 * np.arange(1, 13), 11.5


def miss(model: td.Model, **options: Any) -> Scalar:
    return (td.simulate(model, [END], **options).asymptotic_aspect_ratio - 1) ** 2


if __name__ == "__main__":
    trap, falling = td.Model().trap, np.linspace(1, 0.2, len(KNOTS))
    ramps = {name: [td.Through(KNOTS, getattr(trap, name) * falling), 0] for name in trap.names}
    found = td.design(
        miss,
        td.Model((5, 5), trap, protocol=td.Protocol(**ramps)),
        {"omega_x[0].values": (0.0, 2.0), "omega_y[0].values": (0.0, 2.0)},
        maximise=False,
        penalties=[lambda model: 1e-5 * td.roughness(model)],
        optimiser=optax.adam(0.07, b1=0.5),
        steps=3,
        method=td.MonteCarlo(walkers=4096),
        cache="ten_atom_ramp.checkpoints",
    )
    print(found)
    # An optimiser exploits noise too, so both ends are run anew, with another seed and with errors.
    for model in found.start, found.model:
        run = td.simulate(model, [END], method=td.MonteCarlo(walkers=4096, seed=1))
        print(f"{run.asymptotic_aspect_ratio:.3f} ± {run.error('asymptotic_aspect_ratio'):.3f}")
    td.plot.ramp(found)
    plt.savefig("ten_atom_ramp.png")

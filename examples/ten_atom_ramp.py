"""Designs a ramp of the interaction that makes ten atoms leave as nearly round as can be.

The trap is switched off at t = 0, and ln(kF a2D) then runs through 24 knots. Each step of the
design takes the gradient in all of them from one echo. It takes about five minutes on two cores.
"""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from jaxtyping import Scalar

import tdecg_opt as td

KNOTS, END = 0.15 * np.arange(1, 25), 15.0


def long_time_ratio(model: td.Model, **options: Any) -> Scalar:
    return td.simulate(model, [END], **options).asymptotic_aspect_ratio


if __name__ == "__main__":
    steady = td.Protocol(trap=0, ln_kf_a=td.Through(KNOTS, np.full(len(KNOTS), 1.15)))
    found = td.design(
        long_time_ratio,
        td.Model((5, 5), protocol=steady),
        {"ln_kf_a[0].values": (1.0, 2.0)},
        penalties=[lambda model: 0.005 * td.roughness(model)],
        steps=5,
        method=td.MonteCarlo(walkers=2048),
        cache="ten_atom_ramp.checkpoints",
    )
    print(found)
    # An optimiser exploits noise too, so both ends are run anew, with another seed and with errors.
    for model in found.start, found.model:
        run = td.simulate(model, [END], method=td.MonteCarlo(walkers=4096, seed=1))
        print(f"{run.asymptotic_aspect_ratio:.3f} ± {run.error('asymptotic_aspect_ratio'):.3f}")
    td.plot.ramp(found)
    plt.savefig("ten_atom_ramp.png")

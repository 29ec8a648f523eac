"""How many exchanges count in a stored state of 4+4 atoms. docs/scaling.md plans with it."""

from pathlib import Path

import numpy as np

import tdecg_opt as td
from tdecg_opt.gaussians.basis import geometry_for

RUN = Path(__file__).parents[1] / "data" / "paper" / "expansion_4+4_24.h5"
THRESHOLDS = (1e-4, 1e-8)


def exchanges(unit: float) -> None:
    """The share of the overlaps between the Gaussians of 4+4 atoms that is above a threshold"""
    run = td.load(RUN)
    for index in (0, -1):
        sizes = overlap_sizes(run.states[index])
        shares = ", ".join(f"{np.mean(sizes > least):.0%} above {least:g}" for least in THRESHOLDS)
        print(f"  t = {run.times[index]:g}: {shares}")


def overlap_sizes(state: td.State) -> np.ndarray:
    """|⟨bra|exchange|ket⟩| of normalised Gaussians, for every bra, exchange and ket."""
    shapes = np.asarray(state.shapes)
    turns = np.asarray(geometry_for(state.system).permutations)[:, None, None]
    kets = turns @ shapes @ turns.swapaxes(-1, -2)
    own = np.linalg.slogdet(shapes + shapes.conj())[1].sum(axis=-1)
    joint = np.array([np.linalg.slogdet(bra.conj() + kets)[1].sum(axis=-1) for bra in shapes])
    return np.exp((own[:, None, None] + own) / 4 - joint / 2)

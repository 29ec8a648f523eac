"""Pairing, levels and odd atom numbers, by Monte Carlo. The dimer is bound by `binding`."""

from pathlib import Path
from typing import Any

import numpy as np

import tdecg_opt as td

from .calculations import Values
from .excited import bound_by
from .monte_carlo import TIMES, options_for

RESOLUTION = 0.5
MOMENTA = np.linspace(0, 5, 21)
PLANE = np.linspace(-6, 6, 37)


def pairing(n: int, cache: Path, binding: float, draws: int, **settings: Any) -> Values:
    """The correlators of the ground state in a round trap, times n², along the radius."""
    state = td.ground_state(bound_by((n, n), binding), **options_for(cache, settings)).state
    view: Values = {"resolution": RESOLUTION, "draws": draws}
    maps: Values = {
        "opposite": td.pairing_correlator(state, MOMENTA, **view),
        "relative": td.relative_correlator(state, 2 * MOMENTA, [0], **view)[:, 0],
        "total": td.total_correlator(state, MOMENTA, [0], **view)[:, 0],
    }
    errors = {f"{name}_error": n**2 * each.error for name, each in maps.items()}
    return {name: n**2 * each for name, each in maps.items()} | errors


def walked_levels(n: int, cache: Path, binding: float, **settings: Any) -> Values:
    found = td.spectrum(bound_by((n, n), binding), 6, **options_for(cache, settings))
    return {
        "names": found.names,
        "excitation_energy": found.excitation_energy,
        "excitation_energy_error": found.error("excitation_energy"),
        "strength_trap": found.strength("trap"),
    }


def walked_energy(n: int, cache: Path, down: int, binding: float, **settings: Any) -> Values:
    """In the paper's trap, where no two levels of one atom have the same energy."""
    model = bound_by((n, down), binding, trap=td.Model().trap)
    ground = td.ground_state(model, **options_for(cache, settings))
    return {
        "total_energy": ground.total_energy,
        "interaction_energy": ground.interaction_energy,
        "error": ground.error("relative_energy"),
        "parity": ground.parity,
    }


def walked_correlator(run: td.Run, time: float, draws: int) -> Values:
    state = run.states[TIMES.tolist().index(time)]
    found: Any = td.relative_correlator(state, PLANE, PLANE, draws=draws)
    return {"values": np.round(found, 7), "error": np.round(found.error, 7)}

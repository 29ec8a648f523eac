"""A run as an HDF5 file. docs/files.md describes the format."""

import dataclasses
import json
import os
from collections.abc import Iterable, Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np

from .._files import read_arrays, write_arrays
from ..basis import State
from .records import from_record, to_record
from .results import WIDTHS, Accuracy, Convergence, GroundState, Run

FORMAT_VERSION = 1
RUN = ("times", *WIDTHS, "asymptotic_aspect_ratio", "energy_drift")
GROUND = ("relative_energy", "release_energy", *WIDTHS)
STATE = ("weights", "shapes", "centre")
CONVERGENCE = ("sizes", "energies", "converged")
ACCURACY = (
    *("energy_error", "energy_correction", "residual", "steps"),
    *("limits_passed", "asymptotic_error"),
)


def save_run(run: Run, path: str | os.PathLike) -> None:
    model = run.model
    if model.protocol is not None:
        protocol = model.protocol.tabulated(model.channels(), float(run.times[-1]))
        model = dataclasses.replace(model, protocol=protocol)
    described = {"model": model, "potential": run.ground.potential, "settings": run.settings}
    entries = {
        **{name: json.dumps(to_record(value)) for name, value in described.items()},
        **_fields("", run, (*RUN, "aspect_ratio", "version")),
        **_fields("accuracy/", run.accuracy, ACCURACY),
        **_fields("ground/", run.ground, GROUND),
        **_fields("ground/state/", run.ground.state, STATE),
        **_fields("ground/convergence/", run.ground.convergence, CONVERGENCE),
        **{f"states/{name}": np.stack([getattr(s, name) for s in run.states]) for name in STATE},
    }
    write_arrays(path, "run", FORMAT_VERSION, entries)


def load(path: str | os.PathLike) -> Run:
    """Read what `Run.save` wrote, in this release or any earlier one."""
    entries = read_arrays(path, "run", FORMAT_VERSION)
    model, potential, settings = (
        from_record(json.loads(entries[name])) for name in ("model", "potential", "settings")
    )
    ground = GroundState(
        model=model,
        potential=potential,
        state=State(**_arrays("ground/state/", entries, STATE)),
        convergence=Convergence(**_arrays("ground/convergence/", entries, CONVERGENCE)),
        seed=settings.seed,
        **_arrays("ground/", entries, GROUND),
    )
    stacks = (entries[f"states/{name}"] for name in STATE)
    return Run(
        ground=ground,
        settings=settings,
        states=tuple(State(*map(jnp.asarray, parts)) for parts in zip(*stacks, strict=True)),
        accuracy=Accuracy(**_arrays("accuracy/", entries, ACCURACY)),
        version=entries["version"],
        **_arrays("", entries, RUN),
    )


def _fields(prefix: str, source: Any, names: Iterable[str]) -> dict[str, Any]:
    return {prefix + name: getattr(source, name) for name in names}


def _arrays(prefix: str, entries: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    return {name: jnp.asarray(entries[prefix + name]) for name in names}

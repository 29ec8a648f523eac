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
from ..observables import NO_WIDTHS, width_names
from .records import from_record, to_record

FORMAT_VERSION = 3
RUN = ("times", "asymptotic_aspect_ratio", "energy_drift")
GROUND = ("relative_energy", "release_energy")
STATE = ("weights", "shapes", "centre")
CONVERGENCE = ("sizes", "energies", "converged")
ACCURACY = (
    *("energy_error", "energy_correction", "residual", "steps"),
    *("limits_passed", "asymptotic_error"),
)


def write_run(run: Any, path: str | os.PathLike) -> None:
    model = run.model
    if model.protocol is not None:
        protocol = model.protocol.tabulated(model.channels(), float(run.times[-1]))
        model = dataclasses.replace(model, protocol=protocol)
    described = {"model": model, "potential": run.ground.potential, "settings": run.settings}
    widths = width_names(model.trap.directions)
    ratio = ("aspect_ratio",) * (model.trap.directions > 1)
    entries = {
        **{name: json.dumps(to_record(value)) for name, value in described.items()},
        **_fields("", run, (*RUN, *widths, *ratio, "version")),
        **_fields("accuracy/", run.accuracy, ACCURACY),
        **_fields("ground/", run.ground, (*GROUND, *widths)),
        **_fields("ground/state/", run.ground.state, STATE),
        **_fields("ground/convergence/", run.ground.convergence, CONVERGENCE),
        **{f"states/{name}": np.stack([getattr(s, name) for s in run.states]) for name in STATE},
    }
    for prefix, result in (("errors/", run), ("ground/errors/", run.ground)):
        entries |= {prefix + name: x for name, x in getattr(result.errors, "values", {}).items()}
    write_arrays(path, "run", FORMAT_VERSION, entries)


def read_run(path: str | os.PathLike) -> dict[str, dict[str, Any]]:
    """The fields of the "run", of its "ground", and of the reports and errors in those."""
    entries = read_arrays(path, "run", FORMAT_VERSION)
    model, potential, settings = (
        from_record(json.loads(entries[name])) for name in ("model", "potential", "settings")
    )
    stacks = (map(jnp.asarray, entries[f"states/{name}"]) for name in STATE)
    states = tuple(State(*parts, system=model.system) for parts in zip(*stacks, strict=True))
    state = State(**_arrays("ground/state/", entries, STATE), system=model.system)
    widths = width_names(model.trap.directions)
    return {
        "run": NO_WIDTHS
        | _arrays("", entries, (*RUN, *widths))
        | {"settings": settings, "states": states, "version": entries["version"]},
        "ground": NO_WIDTHS
        | _arrays("ground/", entries, (*GROUND, *widths))
        | {"model": model, "potential": potential, "state": state, "seed": settings.seed},
        "convergence": _arrays("ground/convergence/", entries, CONVERGENCE),
        "accuracy": _arrays("accuracy/", entries, ACCURACY),
        "errors": _under("errors/", entries),
        "ground errors": _under("ground/errors/", entries),
    }


def _under(prefix: str, entries: Mapping[str, Any]) -> dict[str, Any]:
    return {name.removeprefix(prefix): x for name, x in entries.items() if name.startswith(prefix)}


def _fields(prefix: str, source: Any, names: Iterable[str]) -> dict[str, Any]:
    return {prefix + name: getattr(source, name) for name in names}


def _arrays(prefix: str, entries: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    return {name: jnp.asarray(entries[prefix + name]) for name in names}

"""A run as an HDF5 file. docs/files.md describes the format."""

import dataclasses
import json
import os
from collections.abc import Iterable, Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np

from .._files import read_arrays, write_arrays
from .records import from_record, to_record
from .reports import Errors
from .state import NO_WIDTHS, arrays_of, width_names

FORMAT_VERSION = 4
RUN = ("times", "asymptotic_aspect_ratio", "energy_drift")
GROUND = ("relative_energy", "release_energy")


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
        **_fields("ground/", run.ground, (*GROUND, *widths)),
    }
    states = list(map(arrays_of, run.states))
    parts = {
        "accuracy": arrays_of(run.accuracy),
        "errors": getattr(run.errors, "values", {}),
        "states": {name: np.stack([state[name] for state in states]) for name in states[0]},
        "ground/state": arrays_of(run.ground.state),
        "ground/convergence": arrays_of(run.ground.convergence),
        "ground/errors": getattr(run.ground.errors, "values", {}),
    }
    entries |= {f"{part}/{name}": x for part, own in parts.items() for name, x in own.items()}
    write_arrays(path, "run", FORMAT_VERSION, entries)


def read_run(path: str | os.PathLike) -> tuple[dict[str, Any], dict[str, Any]]:
    """The fields of the run, and those of its ground state."""
    entries = read_arrays(path, "run", FORMAT_VERSION)
    model, potential, method = (
        from_record(json.loads(entries[name])) for name in ("model", "potential", "settings")
    )

    def under(part: str) -> dict[str, Any]:
        names = (name for name in entries if name.startswith(f"{part}/"))
        return {name.removeprefix(f"{part}/"): jnp.asarray(entries[name]) for name in names}

    stacks, widths = under("states"), width_names(model.trap.directions)
    each = (dict(zip(stacks, row, strict=True)) for row in zip(*stacks.values(), strict=True))
    search_report, flight_report = method.reports
    run = NO_WIDTHS | _arrays("", entries, (*RUN, *widths))
    run |= {
        "settings": method,
        "states": tuple(method.state_from(arrays, model) for arrays in each),
        "accuracy": flight_report(**under("accuracy")),
        "errors": Errors(Errors.unknown(model, len(run["times"])).values | under("errors")),
        "version": entries["version"],
    }
    return run, NO_WIDTHS | _arrays("ground/", entries, (*GROUND, *widths)) | {
        "model": model,
        "potential": potential,
        "state": method.state_from(under("ground/state"), model),
        "convergence": search_report(**under("ground/convergence")),
        "errors": Errors(Errors.unknown(model).values | under("ground/errors")),
        "seed": method.seed,
    }


def _fields(prefix: str, source: Any, names: Iterable[str]) -> dict[str, Any]:
    return {prefix + name: getattr(source, name) for name in names}


def _arrays(prefix: str, entries: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    return {name: jnp.asarray(entries[prefix + name]) for name in names}

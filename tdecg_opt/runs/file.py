"""A run as an HDF5 file. docs/files.md describes the format."""

import dataclasses
import json
import os
from collections.abc import Iterable, Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np

from .._support.files import read_arrays, write_arrays
from ..model import Model
from .records import from_record, to_record
from .reports import Errors
from .state import NO_WIDTHS, arrays_of, width_names

FORMAT_VERSION = 6
RUN = ("times", "asymptotic_aspect_ratio", "energy_drift")
GROUND = ("relative_energy", "release_energy", "contact")
Entries = tuple[dict[str, Any], dict[str, Any]]  # of a run, and of its ground state


def write_run(run: Any, path: str | os.PathLike) -> None:
    entries = _entries(run)
    for index, part in enumerate(run.parts):
        entries |= {f"parts/{index}/{name}": x for name, x in _entries(part).items()}
    write_arrays(path, "run", FORMAT_VERSION, entries)


def read_run(path: str | os.PathLike) -> tuple[Model, list[Entries]]:
    """The model; and the fields of the run and of any parts. Up to format 5, retries were care."""
    entries = read_arrays(path, "run", FORMAT_VERSION)
    entries = {name.replace("accuracy/care", "accuracy/retries"): x for name, x in entries.items()}
    model = from_record(json.loads(entries["model"]))
    if model.fidelity is None:
        return model, [_read(entries)]
    parts = [_under(entries, f"parts/{index}") for index in range(len(model.parts))]
    return model, list(map(_read, [parts[0] | entries | {"model": parts[0]["model"]}, *parts]))


def _entries(run: Any) -> dict[str, Any]:
    """A mixture leaves its states to its parts."""
    model = run.model
    if model.protocol is not None:
        protocol = model.protocol.tabulated(model.channels(), float(run.times[-1]))
        model = dataclasses.replace(model, protocol=protocol)
    described = {"model": model, "potential": run.ground.potential, "settings": run.method}
    widths = width_names(model.trap.directions)
    ratio = ("aspect_ratio",) if model.trap.directions > 1 else ()
    entries = {
        **{name: json.dumps(to_record(value)) for name, value in described.items()},
        **_fields(run, (*RUN, *widths, *ratio, "version")),
    }
    groups = {"accuracy": arrays_of(run.accuracy), "errors": getattr(run.errors, "values", {})}
    if not run.parts:
        states = list(map(arrays_of, run.states))
        groups |= {
            "states": {name: np.stack([state[name] for state in states]) for name in states[0]},
            "ground": _fields(run.ground, (*GROUND, *widths)),
            "ground/state": arrays_of(run.ground.state),
            "ground/convergence": arrays_of(run.ground.convergence),
            "ground/errors": getattr(run.ground.errors, "values", {}),
        }
    return entries | {f"{group}/{n}": x for group, own in groups.items() for n, x in own.items()}


def _read(entries: Mapping[str, Any]) -> Entries:
    model, potential, method = (
        from_record(json.loads(entries[name])) for name in ("model", "potential", "settings")
    )

    def under(part: str) -> dict[str, Any]:
        return {name: jnp.asarray(x) for name, x in _under(entries, part).items()}

    stacks, widths = under("states"), width_names(model.trap.directions)
    each = (dict(zip(stacks, row, strict=True)) for row in zip(*stacks.values(), strict=True))
    state, search_report, flight_report = method.result_types
    run = NO_WIDTHS | _arrays("", entries, (*RUN, *widths))
    run |= {
        "method": method,
        "states": tuple(state.from_arrays(arrays, model.system, method) for arrays in each),
        "accuracy": flight_report(**under("accuracy")),
        "errors": Errors(Errors.unknown(model, len(run["times"])).values | under("errors")),
        "version": entries["version"],
    }
    kept = [name for name in GROUND if name != "contact" or "ground/contact" in entries]
    return run, NO_WIDTHS | _arrays("ground/", entries, (*kept, *widths)) | {
        "model": model,
        "potential": potential,
        "state": state.from_arrays(under("ground/state"), model.system, method),
        "convergence": search_report(**under("ground/convergence")),
        "errors": Errors(Errors.unknown(model).values | under("ground/errors")),
        "seed": method.seed,
    }


def _under(entries: Mapping[str, Any], group: str) -> dict[str, Any]:
    names = (name for name in entries if name.startswith(f"{group}/"))
    return {name.removeprefix(f"{group}/"): entries[name] for name in names}


def _fields(source: Any, names: Iterable[str]) -> dict[str, Any]:
    return {name: getattr(source, name) for name in names}


def _arrays(prefix: str, entries: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    return {name: jnp.asarray(entries[prefix + name]) for name in names}

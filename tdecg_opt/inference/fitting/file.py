"""A fit as an HDF5 file. docs/files.md describes the format."""

import dataclasses
import itertools
import json
import os
from typing import Any

import numpy as np

from ..._support.files import read_arrays, write_arrays
from ...runs import from_record, to_record
from ..camera import Camera
from ..data.dataset import Points
from ..data.imaged import Imaged
from ..data.rows import ALL_QUANTITIES, SEPARATION, Case, Measured, MeasuredValue, measured
from ..sensitivities.jacobians import Sensitivity
from ..surfaces.file import group, model_text, surface_entries, surface_fields
from ..surfaces.surface import Surface
from .problem import Problem, model_for
from .profile import Interval

FORMAT_VERSION = 8
ARRAYS = ("times", "values", "slopes", "slope_errors", "shifts")


def write_fit(fit: Any, path: str | os.PathLike) -> None:
    entries = {
        "model": model_text(fit.model),
        "names": json.dumps(fit.names),
        "settings": json.dumps({name: to_record(value) for name, value in fit.settings.items()}),
        "measurements/atoms": np.array([point.atoms for point in fit.measurements]),
        "measurements/quantity": json.dumps([point.quantity for point in fit.measurements]),
        "bounds": fit.bounds,
        "priors": fit.problem.priors,
        "covariance": fit.covariance,
        **{n: getattr(fit, n) for n in ("residuals", "jacobian", "converged", "evaluations")},
        **{f"intervals/{name}": np.array(ends) for name, ends in fit.intervals.items()},
    }
    for name in ("time", "value", "error"):
        entries[f"measurements/{name}"] = np.array([getattr(p, name) for p in fit.measurements])
    for case, own in fit.sensitivities.items():
        entries |= {f"sensitivities/{_group_of(case)}/{n}": getattr(own, n) for n in ARRAYS}
    if doubts := {
        _group_of(case): own.run_doubts for case, own in fit.sensitivities.items() if own.run_doubts
    }:
        entries["run_doubts"] = json.dumps(doubts)
    if fit.measurements.conditions:
        entries["measurements/conditions"] = json.dumps([p.conditions for p in fit.measurements])
    if fit.measurements.terms.lines:
        entries["measurements/level"] = json.dumps([point.level or 0 for point in fit.measurements])
    if any(isinstance(point, Imaged) for point in fit.measurements):
        entries["measurements/imaged"] = json.dumps(list(map(_seen, fit.measurements)))
    if fit.problem.camera is not None:
        entries["camera"] = json.dumps(dataclasses.asdict(fit.problem.camera))
    if fit.measurements.covariance is not None:
        entries["measurements/covariance"] = fit.measurements.covariance
    if fit.measurements.factors is not None:
        entries |= {
            f"measurements/{n}": getattr(fit.measurements, n) for n in ("factors", "scaled")
        }
    if fit.problem.allowance is not None:
        entries["allows_for_shifts"] = True
    if fit.reading:
        entries["reading"] = json.dumps(fit.reading)
    if fit.verified is not None:
        entries["verified"] = fit.verified
    if fit.surface is not None:
        entries |= {f"surface/{n}": value for n, value in surface_entries(fit.surface).items()}
    write_arrays(path, "fit", FORMAT_VERSION, entries)


def read_fit(path: str | os.PathLike) -> dict[str, Any]:
    """The fields of a `Fit`."""
    entries = read_arrays(path, "fit", FORMAT_VERSION)
    model, names = from_record(json.loads(entries["model"])), tuple(json.loads(entries["names"]))
    table = group(entries, "measurements")
    columns = (
        map(tuple, table["atoms"].tolist()),
        table["time"].tolist(),
        json.loads(table["quantity"]),
        *(table[name].tolist() for name in ("value", "error")),
        json.loads(table["conditions"]) if "conditions" in table else itertools.repeat({}),
        json.loads(table["imaged"]) if "imaged" in table else itertools.repeat([]),
        _levels(table["level"]) if "level" in table else itertools.repeat(0),
    )
    points = Points(map(_row, *columns), *map(table.get, ("covariance", "factors", "scaled")))
    surface = Surface(**surface_fields(stored)) if (stored := group(entries, "surface")) else None
    source = "simulation" if surface is None else "surface"
    intervals = group(entries, "intervals")
    doubts = json.loads(entries.get("run_doubts", "{}"))
    # Up to format 6 the model held the camera, and the slopes had columns of zeros for it.
    record = json.loads(entries.get("camera", "null")) or json.loads(entries["model"]).get(
        "imaging"
    )
    camera = record and _camera(record)
    problem = Problem(model, names, points, entries["bounds"], entries["priors"], camera=camera)
    is_kept = (
        np.isin(names, problem.simulated_names) if record and "camera" not in entries else None
    )

    def sensitivity(case: Case) -> Sensitivity:
        arrays = group(entries, f"sensitivities/{_group_of(case)}")
        if is_kept is not None:
            arrays |= {name: arrays[name][..., is_kept] for name in ("slopes", "slope_errors")}
        return Sensitivity(
            model_for(model, case),
            problem.simulated_names,
            **arrays,
            source=source,
            others=(*points.terms.probes, *points.terms.lines),
            run_doubts=tuple(doubts.get(_group_of(case), ())),
        )

    sensitivities = {case: sensitivity(case) for case in points.cases}
    return dict(
        problem=problem.allowing_for(sensitivities) if "allows_for_shifts" in entries else problem,
        residuals=entries["residuals"],
        jacobian=entries["jacobian"],
        sensitivities=sensitivities,
        converged=bool(entries["converged"]),
        evaluations=int(entries["evaluations"]),
        settings={name: from_record(r) for name, r in json.loads(entries["settings"]).items()},
        surface=surface,
        intervals={n: Interval(*intervals[n].tolist()) for n in names if n in intervals},
        verified=entries.get("verified"),
        reading=tuple(json.loads(entries.get("reading", "[]"))),
    )


def _levels(entry: str | np.ndarray) -> list[int | str]:
    """Up to format 7 they were numbers alone."""
    return json.loads(entry) if isinstance(entry, str) else entry.tolist()


def _seen(row: Measured) -> list[Any]:
    if not isinstance(row, Imaged):
        return []
    return [
        dataclasses.asdict(row.camera),
        row.directions,
        row.distance,
        row.widest,
        row.space,
        row.is_cut,
    ]


def _camera(record: dict[str, Any]) -> Camera:
    return Camera(**{name: x for name, x in record.items() if name != "kind"})


def _row(*fields: Any) -> Measured:
    """A function is kept only by its name."""
    atoms, time, quantity, value, error, conditions, seen, level = fields
    if seen:
        camera = _camera(seen[0])
        return Imaged(atoms, time, quantity, value, error, camera, *seen[1:], conditions=conditions)
    if level or quantity in (*ALL_QUANTITIES, SEPARATION):
        return measured(atoms, time, quantity, value, error, conditions, level)
    return MeasuredValue(atoms, time, None, value, error, quantity, conditions=conditions)


def _group_of(case: Case) -> str:
    return ",".join(["{}+{}".format(*case[:2]), *(f"{name}={x!r}" for name, x in case[2:])])

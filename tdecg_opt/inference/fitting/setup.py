"""From what a user gives to `fit` to a checked `Problem`."""

import collections
import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from jaxtyping import ArrayLike

from ..._support.checks import check_type
from ...errors import InputError
from ...model import Model, Scattering
from ...model.amounts import own_number
from ..camera import LIMITS, Camera
from ..data.dataset import Points
from ..data.imaged import DETECTED, PAIRS, TILT, Imaged
from ..data.rows import (
    EXCITATION,
    SEPARATION,
    Conditions,
    Measured,
    MeasuredValue,
    Measurements,
    Source,
)
from ..parameters import Pair, checked_names, checked_pairs, parameter_names, values_of
from ..tables.meanings.times import NO_TIME, no_unit
from .problem import Problem, model_for
from .shared_errors import with_shared_errors

FIRST_BLUR = 0.5  # in oscillator lengths, of a free resolution that was not given
FIRST_FIDELITY = 0.9  # likewise


def checked_problem(
    measurements: Sequence[Measured],
    model: Model | None,
    free: str | Sequence[str],
    bounds: Mapping[str, Pair] | None,
    priors: Mapping[str, Pair] | None,
    covariance: ArrayLike | None = None,
) -> Problem:
    check_type("model", model, Model | None, "Model()")
    check_type("measurements", measurements, list | tuple, "read_measurements(path)")
    for point in measurements:
        check_type("each measurement", point, Measured, "Measurement((1, 1), 5.0, 0.68, 0.01)")
    if not measurements:
        raise InputError("there are no measurements to fit")
    measurements = Measurements(measurements)
    model = Model(trap=measurements.lab) if model is None else model
    _check_sources(model, measurements)
    free = [free] if isinstance(free, str) else list(free)
    if any(row.quantity == TILT for row in measurements) and "rotation" not in free:
        free.append("rotation")
    camera = _camera_of(measurements, free)
    if "fidelity" in free and model.fidelity is None:
        model = dataclasses.replace(model, fidelity=FIRST_FIDELITY)
    names = checked_names(model, free, camera.numbers if camera else ())

    limits = checked_pairs("bounds", bounds, names, (-np.inf, np.inf), model.lab)
    natural = {"fidelity": (0.0, 1.0)} | (LIMITS if camera else {})
    for name in natural.keys() & names:
        limits[:, names.index(name)] = np.clip(limits[:, names.index(name)], *natural[name])
    beliefs = checked_pairs("priors", priors, names, (0.0, np.inf), model.lab)
    is_whole = all(x is not None for pair in (priors or {}).values() for x in pair)
    if not (is_whole and np.all(np.isfinite(beliefs[0])) and np.all(beliefs[1] > 0)):
        raise InputError(f"a prior needs a finite mean and a positive width, not {priors}")
    differing = _differing_conditions(model, names, measurements.sources)
    points = with_shared_errors(_own_rows(measurements, model, differing), covariance)
    points.pulls(points.values)  # refuse a bad covariance before the first run
    _check_conditions(model, names, points)
    _check_kinds(model, points)
    problem = Problem(model, names, points, limits, beliefs, camera=camera)
    for name, value, low, high in zip(names, problem.values, *limits, strict=True):
        if not (low <= value <= high and low < high):
            raise InputError(f"{name} starts at {value:g}, outside its bounds {low:g} to {high:g}")
    return problem


def _differing_conditions(model: Model, free: Sequence[str], sources: list[Source]) -> set[str]:
    """The conditions in which joined tables differ. One that all share must suit the model."""
    values, differing = collections.defaultdict(list), set()
    for source in sources:
        for name, value in source.common.in_unit(getattr(model.interaction, "unit", None)).items():
            values[name].append(value)
    for name, (first, *others) in values.items():
        if not np.allclose(others, first, rtol=1e-9, atol=0):
            differing.add(name)
        elif name in parameter_names(model) and name not in free:
            (own,) = values_of(model, [name])
            if not np.isclose(own, first, rtol=1e-3, atol=0):
                raise InputError(
                    f"all rows give {name} = {first:.6g}, but the model has {own:.6g}: give it the "
                    f"table's {'trap' if name.startswith('omega') else 'value'}"
                )
    return differing


def _own_rows(
    measurements: Sequence[Measured], model: Model, differing: set[str]
) -> list[Measured]:
    """The rows in the model's units, with a name of its own for each function."""
    unit, rows = getattr(model.interaction, "unit", None), []
    taken: dict[str, list] = {name: [0] for name in (PAIRS, DETECTED, TILT, EXCITATION)}
    functions = collections.defaultdict(list, taken)
    for row in measurements:
        changes: dict[str, Any] = {}
        if row.conditions or (differing and row.source):
            common = row.source.common.in_unit(unit) if row.source else {}
            own = {name: value for name, value in common.items() if name in differing}
            changes["conditions"] = own | Conditions(row.conditions).in_unit(unit)
        if isinstance(row.time, str):
            changes["time"] = own_number(row.time, "time", model.lab)
        if isinstance(row, MeasuredValue):
            if row.function not in (known := functions[row.quantity]):
                known.append(row.function)
            if place := known.index(row.function):
                changes["name"] = f"{row.quantity} {place + 1}"
        rows.append(dataclasses.replace(row, **changes) if changes else row)
    return rows


def _camera_of(measurements: Sequence[Measured], free: Sequence[str]) -> Camera | None:
    """The camera of the rows, if they come from single shots and have kept their blur."""
    camera, *others = {row.camera for row in measurements if isinstance(row, Imaged)} or [None]
    if others:
        raise InputError("the shots were read with different cameras or units")
    for name in LIMITS.keys() & set(free) - set(camera.numbers if camera else ()):
        given = name if name == "detection" else "statistics"
        raise InputError(f"{name} can be free only for single shots that are read with {given}=…")
    if camera and "rotation" in free:
        if not (tilts := [row for row in measurements if row.quantity == TILT]):
            raise InputError('rotation can be free only if the statistic "tilt" has found one')
        camera = camera.with_numbers({"rotation": min(tilts, key=lambda row: row.error).value})
    if camera and "resolution" in free and not camera.resolution:
        return camera.with_numbers({"resolution": FIRST_BLUR / camera.unit})
    return camera


def _check_sources(model: Model, rows: Measurements) -> None:
    """Refuse times that would be guessed, and tables that were read in other units."""
    if any(row.source and row.source.lacks_time and row.time == math.inf for row in rows):
        raise InputError(f"the table does not say when it was measured: {NO_TIME}")
    wanted = model.lab or rows.lab
    for source in rows.sources if wanted else ():
        if source.lab and wanted and not all(map(math.isclose, source.lab.units, wanted.units)):
            raise InputError(f"a table was read in {source.lab}, but the fit has {wanted}")
        if source.has_bare_times:
            raise InputError(f"a table's times have no unit, but the trap is in Hz: {no_unit()}")


def _check_kinds(model: Model, points: Points) -> None:
    in_momentum = [row for row in points if row.quantity.startswith("momentum_width")]
    if model.trap.directions > 1 and not all(getattr(row, "is_cut", False) for row in in_momentum):
        raise InputError(
            "a momentum width depends on the camera's field of view, which cuts off the tail C/k⁴: "
            "read the table with --field-of-view RADIUS, or camera=Camera(field_of_view=...)"
        )
    if model.trap.directions != 2 and any(getattr(row, "is_cut", False) for row in points):
        raise InputError("a field of view that cuts the cloud is for atoms in a plane")
    if SEPARATION in points.quantities and isinstance(model.interaction, Scattering):
        raise InputError(
            "a separation energy compares two atom numbers, for which one ln_kf_a means two "
            "potentials: state the interaction by its field, scattering length or binding energy"
        )
    for row in (row for row in points if isinstance(row, Imaged) and row.quantity == PAIRS):
        if row.directions != model.trap.directions:
            raise InputError(
                f"the pairs need all {model.trap.directions} coordinates of each atom, and the "
                f"shots have {row.directions}"
            )


def _check_conditions(model: Model, free: Sequence[str], points: Points) -> None:
    known = parameter_names(model)
    for name in points.conditions:
        if name not in known:
            raise InputError(
                f"the rows give their {name}, but the model has only {', '.join(known)}: state its "
                "interaction in the same way as they do"
            )
        if name in free:
            other = "field_offset" if name == "field" else "another parameter"
            raise InputError(f"the rows give their {name}, so it cannot be free: fit {other}")
    for case in points.cases:
        model_for(model, case).check()

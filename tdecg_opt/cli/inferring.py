"""The commands that compare with an experiment, or plan one."""

import collections
import dataclasses
import enum
import re
import shlex
import sys
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import optax
import typer

from .. import inference
from .._support.files import check_writable
from ..errors import ConvergenceError, InputError
from ..inference.camera import LIMITS
from ..inference.data.imaged import DETECTED, TILT
from ..model import parse_atoms
from .model_options import ModelOptions
from .options import (
    Basis,
    Cache,
    Json,
    MethodOptions,
    Plot,
    PoolOptions,
    Seed,
    named_pairs,
    names_in,
    numbers,
    option,
    times_in,
)
from .output import Joined, check_picture, checkpoints, deliver, draw, show
from .shipped_surfaces import build_any_trap_surface, build_paper_surface

SurfaceChoice = Annotated[
    str,
    option(
        "In place of simulations: auto, any-trap, paper, none, or a file.",
        "WHICH",
        None,
        "--surface",
    ),
]
Parameters = Annotated[str | None, option("By default that which states the interaction.", "NAMES")]
AtomNumbers = Annotated[str | None, option("Several atom numbers, in place of --atoms.", "2,4,6")]


class Optimiser(enum.StrEnum):
    GAUSS_NEWTON, ADAM, LBFGS = "gauss-newton", "adam", "lbfgs"


def fit(
    table: Annotated[
        Path, typer.Argument(help="Text or xlsx, with atoms, time, aspect_ratio, error.")
    ],
    described: ModelOptions,
    method: MethodOptions,
    pool: PoolOptions,
    free: Parameters = None,
    bound: Annotated[list[str] | None, option("Limits of a parameter.", "NAME=LOW,HIGH")] = None,
    prior: Annotated[list[str] | None, option("A Gaussian prior.", "NAME=MEAN,WIDTH")] = None,
    quantities: Annotated[
        str | None, option("The columns to fit, such as width_x.", "NAMES")
    ] = None,
    column: Annotated[
        list[str] | None, option("What a column holds, as in 'time (ms)=TOF_2'.", "MEANING=TITLE")
    ] = None,
    time: Annotated[str | None, option("Of rows that have none: inf, or like 380us.", "T")] = None,
    sheet: Annotated[str | None, option("Of a workbook; by default all.", "NAME")] = None,
    resolution: Annotated[
        str | None, option("Of single shots: a coordinate's rms error, in its unit.", "BLUR")
    ] = None,
    field_of_view: Annotated[str | None, option("The radius that the camera sees.", "SIZE")] = None,
    pixel: Annotated[str | None, option("The side of the camera's pixels.", "SIZE")] = None,
    magnification: Annotated[float, option("A coordinate in the table, over the true one.")] = 1.0,
    rotation: Annotated[str | None, option("From the image's x to the trap's.", "DEGREES")] = None,
    statistics: Annotated[
        str | None, option("Of single shots: ratio, widths, pairs, tilt.", "NAMES")
    ] = None,
    detection: Annotated[
        float | None, option("Of single shots: the chance to see an atom.", "SHARE")
    ] = None,
    calibration: Annotated[
        list[str] | None, option("A shared relative error, as in widths=0.02.", "QUANTITY=SHARE")
    ] = None,
    optimiser: Annotated[Optimiser, option("The last two are optax's.")] = Optimiser.GAUSS_NEWTON,
    which: SurfaceChoice = "auto",
    verify: Annotated[
        bool, option("Simulate in full at the best fit.", None, None, "--verify")
    ] = False,
    profile: Annotated[bool, option("Add profile intervals.", None, None, "--profile")] = False,
    simulation_error: Annotated[bool, option("Three more runs, for its own error.")] = True,
    basis: Basis = None,
    seed: Seed = 0,
    out: Annotated[Path | None, option("Save the fit as HDF5.", "FILE")] = None,
    plot: Plot = None,
    cache: Cache = None,
    json: Json = False,
) -> None:
    """Fit the model to measurements. Its values are the starting point."""
    wanted = quantities and names_in(quantities)
    freed = names_in(free or "")
    taken = [
        *(names_in(statistics) if statistics else []),
        *([TILT] if "rotation" in freed else []),
    ]
    camera = inference.Camera(
        resolution or 0.0,
        1.0 if detection is None and "detection" in freed else detection,
        field_of_view=field_of_view,
        pixel=pixel or 0.0,
        magnification=magnification,
        rotation=rotation or 0.0,
    )
    points = inference.read_measurements(
        table,
        described.lab,
        wanted or None,
        sheet,
        statistics=taken if taken or LIMITS.keys() & freed else None,
        camera=camera,
        time=time,
        columns=_columns(column),
    )
    described = described.completed_by(points[0].conditions, points.sources[0])
    model, names = described.model(), _names(free, described)
    request = {
        "free": ["field_offset"] if not free and "field" in points[0].conditions else names,
        "bounds": named_pairs("--bound", bound, model),
        "priors": named_pairs("--prior", prior, model),
        "basis": basis,
        "seed": seed,
    }
    options = method.settings(model) | {
        "optimiser": {"adam": optax.adam(0.05), "lbfgs": optax.lbfgs()}.get(optimiser),
        "covariance": _shared(points, calibration),
        "surface": _surface(which),
        "simulation_error": simulation_error,
        "profile": profile,
        "verify": verify,
    }
    check_picture(plot)
    if out is not None:
        check_writable(out, "fit")
    with (
        checkpoints(cache, None, "fit", described, method, points, request) as folder,
        pool.executor(model, [point.atoms for point in points]) as executor,
    ):
        result = inference.fit(
            points, model, **request, cache=folder, executor=executor, progress=True, **options
        )
        deliver(result, json, out)
        if not result.converged:
            raise ConvergenceError("the fit did not converge")
        measured = [name for name in result.measurements.quantities if name not in (DETECTED, TILT)]
        draw(plot, result, "fit", "residuals", rows=[{"quantity": q} for q in measured])


def sensitivity(
    described: ModelOptions,
    method: MethodOptions,
    pool: PoolOptions,
    parameters: Parameters = None,
    times: Annotated[str, option("In 1/ω or like 50us; or inf.", "T1,T2,…")] = "0,1,2,5,10,30,inf",
    atom_numbers: AtomNumbers = None,
    error: Annotated[float, option("That of the aspect ratio that you would measure.")] = 0.01,
    which: SurfaceChoice = "auto",
    basis: Basis = None,
    seed: Seed = 0,
    plot: Plot = None,
    cache: Cache = None,
    json: Json = False,
) -> None:
    """Slopes and elasticities over time, and where one measurement tells most."""
    when = times_in(times, model := described.model())
    each, names = _atom_numbers(atom_numbers) or [model.atoms], _names(parameters, described)
    if model.trap.directions == 1:
        raise InputError("this command is about the aspect ratio, and there is none in 1D")
    options = method.settings(model) | {"basis": basis, "seed": seed, "surface": _surface(which)}
    if not error > 0:
        raise InputError(f"--error must be positive, not {error:g}")
    check_picture(plot)
    with (
        checkpoints(cache, None, "sensitivity", described, method, when, basis, seed) as folder,
        pool.executor(model, each) as executor,
    ):
        options |= {"cache": folder, "executor": executor, "progress": True}
        found = [
            inference.sensitivity(model.with_atoms(atoms), when, names, **options) for atoms in each
        ]
        parts = {one.model.label: one for one in found}
        show(Joined(parts | {"fisher": inference.fisher(found, error)}), json)
        draw(plot, found, "sensitivity", "elasticity")


def surface(
    described: ModelOptions,
    method: MethodOptions,
    pool: PoolOptions,
    out: Annotated[Path, option("Save the surface as HDF5.", "FILE")],
    ranges: Annotated[
        list[str] | None, option("A parameter to vary.", "NAME=LOW,HIGH", None, "--range")
    ] = None,
    degrees: Annotated[str | None, option("For each range; by default 2.", "D1,D2,…")] = None,
    times: Annotated[str | None, option("By default 33 of them, to 30.", "T1,T2,…")] = None,
    atom_numbers: AtomNumbers = None,
    paper: Annotated[bool, option("Rebuild the paper's.", None, None, "--paper")] = False,
    any_trap: Annotated[
        bool, option("Rebuild that for any trap.", None, None, "--any-trap")
    ] = False,
    basis: Basis = None,
    seed: Seed = 0,
    cache: Cache = None,
    json: Json = False,
) -> None:
    """Build a response surface, on which fits take seconds."""
    model = described.model()
    request: dict[str, Any] = {
        "ranges": named_pairs("--range", ranges, model),
        "degrees": degrees and numbers("--degrees", degrees, kind=int),
        "times": times and times_in(times, model),
        "atoms": _atom_numbers(atom_numbers),
        "basis": basis,
        "seed": seed,
    }
    is_described = any(request.values()) or (described, method) != (ModelOptions(), MethodOptions())
    if (is_described or paper == any_trap) if paper or any_trap else not ranges:
        raise InputError(
            "give --range NAME=LOW,HIGH; or --paper or --any-trap, which fixes all of the model"
        )
    settings = method.settings(model)
    check_writable(out, "surface")
    with (
        checkpoints(cache, out, "surface", described, method, request) as folder,
        pool.executor(model, request["atoms"] or [model.atoms]) as executor,
    ):
        options = {"cache": folder, "executor": executor, "progress": True}
        if paper:
            built = build_paper_surface(**options)
        elif any_trap:
            built = build_any_trap_surface(**options)
        else:
            built = inference.build_surface(model, **request, **settings, **options)
            built = dataclasses.replace(built, origin=shlex.join(["tdecg", *sys.argv[1:]]))
        deliver(built, json, out)


def _columns(pairs: list[str] | None) -> dict[str, list[str]]:
    """An = inside brackets, as in error (k=2), is a part of the meaning."""
    columns = collections.defaultdict(list)
    for pair in pairs or []:
        if not (match := re.fullmatch(r"([^=(]+(?:\([^)]*\))?) *=(.+)", pair)):
            raise InputError(f"--column takes MEANING=TITLE, such as time=TOF_2, not {pair!r}")
        columns[match[1].strip()].append(match[2])
    return columns


def _names(text: str | None, described: ModelOptions) -> list[str]:
    return names_in(text or described.usual_parameter)


def _shared(points: inference.Measurements, calibrations: list[str] | None) -> np.ndarray | None:
    parts = [text.partition("=") for text in calibrations or []]
    shares = {
        name.strip(): numbers(f"--calibration {name}=", text, 1)[0] for name, _, text in parts
    }
    return inference.calibration_covariance(points, shares) if shares else None


def _surface(which: str) -> inference.Surface | bool | None:
    if which == "paper":
        return inference.paper_surface()
    named = {"auto": None, "any-trap": True, "none": False}
    return named[which] if which in named else inference.load_surface(which)


def _atom_numbers(text: str | None) -> list[tuple[int, int]] | None:
    return None if text is None else [parse_atoms(part) for part in text.split(",")]

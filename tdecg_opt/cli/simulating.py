"""The commands that simulate."""

import contextlib
import functools
from pathlib import Path
from typing import Annotated

import numpy as np

from .. import runs, simulation
from .._support.files import check_writable
from ..errors import FileError, InputError
from ..inference.parameters import checked_names, with_values
from ..model import Model
from ..model import calibrate as calibrate_model
from ..model.amounts import own_number
from .model_options import ModelOptions
from .options import (
    Basis,
    Cache,
    Json,
    MethodChoice,
    MethodName,
    MethodOptions,
    Plot,
    PoolOptions,
    Scheduler,
    Seed,
    names_in,
    numbers,
    option,
    shared_out,
    times_in,
    with_quickest_method,
)
from .output import Joined, check_picture, checkpoints, deliver, draw, show

Times = Annotated[str, option("In 1/ω, or like 50us beside --trap-hz.", "T1,T2,…")]
TIMES = "0,0.5,1,2,3,5,10,15,20,30"


def calibrate(described: ModelOptions, json: Json = False) -> None:
    """The potential that has the scattering parameters, or the reverse; and its dimer."""
    show(calibrate_model(described.model()), json)


def ground(
    described: ModelOptions,
    method: MethodChoice,
    basis: Basis = None,
    seed: Seed = 0,
    scheduler: Scheduler = None,
    cache: Cache = None,
    json: Json = False,
) -> None:
    """The trapped ground state, with its energies, widths and contact."""
    model = described.model()
    options = method.settings(model) | {"basis": basis, "seed": seed}
    with (
        checkpoints(cache, None, "ground", described, method, basis, seed) as folder,
        shared_out(scheduler, model, options) as options,
    ):
        show(simulation.ground_state(model, cache=folder, progress=True, **options), json)


def spectrum(
    described: ModelOptions,
    method: MethodChoice,
    levels: Annotated[int, option("How many, with the ground state.")] = 6,
    vary: Annotated[
        str | None, option("One spectrum for each value of a parameter.", "NAME=V1,V2,…")
    ] = None,
    basis: Basis = None,
    seed: Seed = 0,
    plot: Plot = None,
    cache: Cache = None,
    json: Json = False,
) -> None:
    """The lowest levels of the relative motion, and how strongly a modulation reaches them."""
    if (model := described.model()).level:
        raise InputError("--level and --fidelity are for the start of a run: give --levels N")
    models = {} if vary is None else _varied(model, vary)
    check_picture(plot)
    with checkpoints(cache, None, "spectrum", described, method, levels, basis, seed) as folder:
        solve = functools.partial(
            simulation.spectrum, levels=levels, basis=basis, seed=seed, cache=folder, progress=True
        )
        found = {
            label: solve(each, **method.settings(model))
            for label, each in (models or {"": model}).items()
        }
        show(Joined(found, is_labelled=True) if models else found[""], json)
        draw(plot, list(found.values()), "spectrum")


def _varied(model: Model, text: str) -> dict[str, Model]:
    """A model for each value in NAME=V1,V2, by its label. A frequency may have its unit."""
    given, _, listed = text.partition("=")
    name, *others = checked_names(model, names_in(given))
    if others:
        raise InputError(f"--vary takes one parameter, not {name} and {others[0]}")
    values = numbers(f"--vary {given}=", listed, kind=lambda x: own_number(x, name, model.lab))
    models = [with_values(model, [name], np.array([value])) for value in values]
    for each in models:
        each.check()
        each.potential()  # refuse what cannot be calibrated before the first search
    return {f"{name}={x.strip()}": each for x, each in zip(listed.split(","), models, strict=True)}


def expand(
    described: ModelOptions,
    method: MethodOptions,
    times: Times = TIMES,
    basis: Basis = None,
    seed: Seed = 0,
    scheduler: Scheduler = None,
    long_time: Annotated[
        bool, option("Stop once the long-time ratio is known.", None, None, "--long-time")
    ] = False,
    echo: Annotated[bool, option("Run back to t = 0, as a check.", None, None, "--echo")] = False,
    out: Annotated[Path | None, option("Save the run, with its states, as HDF5.", "FILE")] = None,
    plot: Plot = None,
    cache: Cache = None,
    json: Json = False,
) -> None:
    """Release the ground state and follow its expansion. The same command resumes a stopped run."""
    when = times_in(times, model := described.model())
    options = method.settings(model) | {"basis": basis, "seed": seed}
    if echo and runs.method_for(model, **options).name != MethodName.GAUSSIANS:
        raise InputError("--echo needs --method gaussians, whose states have an overlap")
    if echo and model.fidelity is not None:
        raise InputError("--echo needs one state, and --fidelity makes a mixture")
    if long_time:
        end = runs.long_time(model)
        when = [*(time for time in when if time < end), end]
    if long_time and out is None and not echo:
        options = with_quickest_method(model, options)
    check_picture(plot)
    if out is not None:
        check_writable(out, "run")
    with (
        checkpoints(cache, out, "expand", described, method, when, basis, seed) as folder,
        shared_out(scheduler, model, options) as options,
    ):
        kernel = options.get("kernel")
        run = simulation.simulate(model, when, cache=folder, progress=True, **options)
        if echo and out is not None:
            with contextlib.suppress(FileError):  # before the long way back; `deliver` tries again
                run.save(out)
        checks = {"echo": simulation.echo(run, progress=True, kernel=kernel)} if echo else {}
        deliver(run, json, out, checks)
        draw(plot, run, *(["aspect_ratio"] if model.trap.directions > 1 else []), "widths")


def estimate(
    described: ModelOptions,
    method: MethodOptions,
    times: Times = TIMES,
    basis: Basis = None,
    json: Json = False,
) -> None:
    """The time and the memory that expand would take on this machine."""
    when = times_in(times, model := described.model())
    show(simulation.estimate(model, when, basis, **method.settings(model)), json)


def converge(
    described: ModelOptions,
    method: MethodOptions,
    pool: PoolOptions,
    times: Times = TIMES,
    bases: Annotated[str | None, option("By default the usual and two smaller.", "N1,N2,…")] = None,
    seeds: Annotated[str, option("Of the ground state.", "S1,S2,…")] = "0,1,2",
    epsilons: Annotated[
        str | None, option("By default the usual, /10 and /100.", "E1,E2,…")
    ] = None,
    plot: Plot = None,
    cache: Cache = None,
    json: Json = False,
) -> None:
    """Error bars, from a ladder of runs that differ in the seed, or in one setting."""
    model = described.model()
    ladder = {
        "times": times_in(times, model),
        "bases": None if bases is None else numbers("--bases", bases, kind=int),
        "seeds": numbers("--seeds", seeds, kind=int),
        "epsilons": None if epsilons is None else numbers("--epsilons", epsilons),
    }
    options = method.settings(model)
    check_picture(plot)
    with (
        checkpoints(cache, None, "converge", described, method, ladder) as folder,
        pool.executor(model, [model.atoms]) as executor,
    ):
        result = simulation.converge(
            model, **ladder, cache=folder, executor=executor, progress=True, **options
        )
        show(result, json)
        draw(plot, result, "ladder")

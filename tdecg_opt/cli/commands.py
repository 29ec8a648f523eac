"""One function for each command."""

import contextlib
import enum
from pathlib import Path
from typing import Annotated

import optax
import typer

from .. import inference, simulation
from .._files import check_writable
from .._version import __version__
from ..errors import ConvergenceError
from ..integrals import default_kernel
from ..model import calibrate as calibrate_model
from .options import (
    Basis,
    Cache,
    Json,
    MethodOptions,
    ModelOptions,
    Plot,
    Seed,
    Workers,
    grouped,
    named_pairs,
    numbers,
    option,
)
from .output import check_picture, checkpoints, draw, show

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
Times = Annotated[str, option("After the release, in 1/ω.", "T1,T2,…")]
TIMES = "0,0.5,1,2,3,5,10,15,20,30"


class Optimiser(enum.StrEnum):
    GAUSS_NEWTON, ADAM, LBFGS = "gauss-newton", "adam", "lbfgs"


@app.callback(invoke_without_command=True)
def overview(
    context: typer.Context,
    version: Annotated[
        bool, option("Print the version and the kernel.", None, None, "--version")
    ] = False,
) -> None:
    """A few fermions released from a 2D trap, in units with ħ = M = ω = 1."""
    if version:
        print(f"tdecg-opt {__version__} on {default_kernel()!r}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())


@app.command()
@grouped
def calibrate(described: ModelOptions, json: Json = False) -> None:
    """The potential that has the scattering parameters, or the reverse; and its dimer."""
    show(calibrate_model(described.model()), json)


@app.command()
@grouped
def ground(
    described: ModelOptions,
    basis: Basis = None,
    seed: Seed = 0,
    cache: Cache = None,
    json: Json = False,
) -> None:
    """The trapped ground state."""
    model = described.model()
    with checkpoints(cache, None, "ground", described, basis, seed) as folder:
        show(simulation.ground_state(model, basis, seed, cache=folder, progress=True), json)


@app.command()
@grouped
def expand(
    described: ModelOptions,
    method: MethodOptions,
    times: Times = TIMES,
    basis: Basis = None,
    seed: Seed = 0,
    out: Annotated[Path | None, option("Save the run, with its states, as HDF5.", "FILE")] = None,
    plot: Plot = None,
    cache: Cache = None,
    json: Json = False,
) -> None:
    """Release the ground state and follow its expansion. The same command resumes a stopped run."""
    model, when = described.model(), numbers("--times", times)
    options = method.settings(model)
    check_picture(plot)
    if out is not None:
        check_writable(out)
    with checkpoints(cache, out, "expand", described, method, when, basis, seed) as folder:
        run = simulation.simulate(model, when, basis, seed, cache=folder, progress=True, **options)
        show(run, json)
        if out is not None:
            run.save(out)
        draw(plot, run, "aspect_ratio", "widths")


@app.command()
@grouped
def converge(
    described: ModelOptions,
    method: MethodOptions,
    times: Times = TIMES,
    bases: Annotated[str | None, option("By default the usual and two smaller.", "N1,N2,…")] = None,
    seeds: Annotated[str, option("Of the ground state.", "S1,S2,…")] = "0,1,2",
    epsilons: Annotated[
        str | None, option("By default the usual, /10 and /100.", "E1,E2,…")
    ] = None,
    workers: Workers = None,
    plot: Plot = None,
    cache: Cache = None,
    json: Json = False,
) -> None:
    """Error bars, from a ladder of basis sizes, seeds and regularisations."""
    model = described.model()
    ladder = {
        "times": numbers("--times", times),
        "bases": None if bases is None else numbers("--bases", bases, kind=int),
        "seeds": numbers("--seeds", seeds, kind=int),
        "epsilons": None if epsilons is None else numbers("--epsilons", epsilons),
    }
    options = method.settings(model)
    check_picture(plot)
    with (
        checkpoints(cache, None, "converge", described, method, ladder) as folder,
        _pool(workers) as pool,
    ):
        result = simulation.converge(
            model, **ladder, cache=folder, executor=pool, progress=True, **options
        )
        show(result, json)
        draw(plot, result, "ladder")


@app.command()
@grouped
def fit(
    table: Annotated[
        Path, typer.Argument(help="CSV, TSV or xlsx: atoms, time, aspect_ratio, error.")
    ],
    described: ModelOptions,
    method: MethodOptions,
    free: Annotated[str, option("Such as ln_kf_a,effective_range.", "NAMES")] = "ln_kf_a",
    bound: Annotated[list[str] | None, option("Limits of a parameter.", "NAME=LOW,HIGH")] = None,
    prior: Annotated[list[str] | None, option("A Gaussian prior.", "NAME=MEAN,WIDTH")] = None,
    optimiser: Annotated[Optimiser, option("The last two are optax's.")] = Optimiser.GAUSS_NEWTON,
    basis: Basis = None,
    seed: Seed = 0,
    workers: Workers = None,
    plot: Plot = None,
    cache: Cache = None,
    json: Json = False,
) -> None:
    """Fit the model to measured aspect ratios. Its values are the starting point."""
    model, points = described.model(), inference.read_measurements(table, described.lab)
    request = {
        "free": [name.strip().replace("-", "_").lower() for name in free.split(",")],
        "bounds": named_pairs("--bound", bound),
        "priors": named_pairs("--prior", prior),
        "basis": basis,
        "seed": seed,
    }
    options = method.settings(model)
    options["optimiser"] = {"adam": optax.adam(0.05), "lbfgs": optax.lbfgs()}.get(optimiser)
    check_picture(plot)
    if workers is None and all(point.atoms == (1, 1) for point in points):
        workers = 1  # these runs are shorter than the start of a process
    with (
        checkpoints(cache, None, "fit", described, method, points, request) as folder,
        _pool(workers) as pool,
    ):
        result = inference.fit(
            points, model, **request, cache=folder, executor=pool, progress=True, **options
        )
        show(result, json)
        draw(plot, result, "fit", "residuals")
        if not result.converged:
            raise ConvergenceError("the fit did not converge")


def _pool(workers: int | None) -> contextlib.AbstractContextManager:
    return contextlib.nullcontext() if workers == 1 else simulation.local_processes(workers)

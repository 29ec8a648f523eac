"""The options that the commands share, and the objects that they stand for."""

import contextlib
import dataclasses
import enum
import functools
import inspect
import math
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from ..errors import InputError
from ..gaussians.integrals import DistributedKernel
from ..gaussians.method import CorrelatedGaussians, settings_for
from ..gaussians.solvers import (
    RKF45,
    Euler,
    Lagrangian,
    McLachlan,
    PseudoInverse,
    Tikhonov,
    WMethod,
)
from ..model import Model
from ..model.amounts import own_number, parsed
from ..model.units import LATEST_BARE_TIME
from ..monte_carlo import MonteCarlo
from ..runs import METHODS, dask_client, dask_cluster, local_processes, method_for, times_for


def option(text: str, metavar: str | None = None, panel: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel=panel)


Json = Annotated[bool, option("Print one JSON object.", None, None, "--json")]
Plot = Annotated[Path | None, option("Draw a picture, as PNG, PDF or SVG.", "FILE")]
Basis = Annotated[int | None, option("Gaussians; by default 16 to 48, by the atom number.")]
Seed = Annotated[int, option("Of the method's random numbers.")]
Cache = Annotated[Path | None, option("Keep checkpoints and finished runs here.", "FOLDER")]


Scheduler = Annotated[
    str | None, option("That of a Dask cluster, to share out this one run.", "ADDRESS")
]


@contextlib.contextmanager
def shared_out(scheduler: str | None, model: Model, options: dict[str, Any]) -> Iterator[dict]:
    """The arguments for `simulate`, changed to run on the workers of any scheduler."""
    if scheduler is None:
        yield options
        return
    method = method_for(model, **options)
    with dask_client(scheduler) as client:
        if isinstance(method, MonteCarlo):
            yield options | {"method": method.changed(client=client)}
        else:
            yield options | {"kernel": DistributedKernel(client)}


def numbers(name: str, text: str, count: int | None = None, kind: Callable = float) -> list[Any]:
    try:
        values = [kind(part) for part in text.split(",")]
    except InputError as error:
        raise InputError(f"{name}{text}: {error}") from error
    except ValueError:
        values = []
    if not values or count not in (None, len(values)):
        wanted = f"{count or 'a list of'} {'whole ' if kind is int else ''}numbers"
        raise InputError(f"{name} must be {wanted} with commas between them, not {text!r}")
    return values


def names_in(text: str) -> list[str]:
    return [name.strip().replace("-", "_").lower() for name in text.split(",")]


def times_in(text: str, model: Model) -> list[float]:
    """The times in 1/ω, from a list in which they may have units."""
    parts = text.split(",")
    try:
        times = np.asarray(times_for(model, parts)).tolist()
    except InputError as error:
        raise InputError(f"--times {text}: {error}") from error
    latest = max([0, *(time for time in times if time < math.inf)])
    if model.lab and latest > LATEST_BARE_TIME and not any(parsed(t, "times")[1] for t in parts):
        raise InputError(
            f"--times has no unit, and in 1/ω {latest:g} would be "
            f"{1e6 * model.lab.time_unit * latest:.0f} µs: write {latest:g}us, or {latest:g}/omega"
        )
    return times


def named_pairs(name: str, texts: list[str] | None, model: Model) -> dict[str, Any]:
    """A pair of numbers for each NAME=A,B. A number may have its unit, or be left empty."""
    found = {}
    for key, _, pair in (text.partition("=") for text in texts or []):
        role = names_in(key)[0]

        def number(text: str, role: str = role) -> float | None:
            return (
                None if text.strip().lower() in ("", "none") else own_number(text, role, model.lab)
            )

        found[role] = tuple(numbers(f"{name} {key}=", pair, 2, number))
    return found


STEPPERS = {"w-method": WMethod, "rkf45": RKF45, "euler": Euler}
REGULARISATIONS = {"tikhonov": Tikhonov, "pseudo-inverse": PseudoInverse}
EQUATIONS = {"lagrangian": Lagrangian, "mclachlan": McLachlan}


class StepperName(enum.StrEnum):
    W_METHOD, RKF45, EULER = STEPPERS


class RegularisationName(enum.StrEnum):
    TIKHONOV, PSEUDO_INVERSE = REGULARISATIONS


class EquationsName(enum.StrEnum):
    LAGRANGIAN, MCLACHLAN = EQUATIONS


class MethodName(enum.StrEnum):
    GAUSSIANS, MONTE_CARLO = CorrelatedGaussians.name, MonteCarlo.name


@dataclasses.dataclass(kw_only=True)
class MethodChoice:
    method: Annotated[
        MethodName | None,
        option("By default Monte Carlo from 4+4 on, else Gaussians.", None, "Method"),
    ] = None
    walkers: Annotated[int | None, option("By default 8192.", None, "Monte Carlo")] = None
    ansatz: Annotated[int | None, option("Its size: 1, 2 or 3.", None, "Monte Carlo")] = None
    step_factor: Annotated[float | None, option("On the time steps.", None, "Monte Carlo")] = None

    def settings(self, model: Model) -> dict[str, Any]:
        """Arguments for `simulate`."""
        own = {"walkers": self.walkers, "ansatz": self.ansatz, "step": self.step_factor}
        given = {name: value for name, value in own.items() if value is not None}
        name = self.method or (method_for(model).name if given else "")
        if given and name != MethodName.MONTE_CARLO:
            raise InputError("--walkers, --ansatz and --step-factor go with --method monte-carlo")
        return {"method": METHODS[name](**given)} if name else {}


@dataclasses.dataclass
class MethodOptions(MethodChoice):
    stepper: Annotated[StepperName, option("Time steps.", None, "Method")] = StepperName.W_METHOD
    tolerance: Annotated[float | None, option("The error of one step.", None, "Method")] = None
    step_size: Annotated[float | None, option("Of Euler steps.", None, "Method")] = None
    regularisation: Annotated[RegularisationName, option("Of the metric.", None, "Method")] = (
        RegularisationName.TIKHONOV
    )
    epsilon: Annotated[float | None, option("Its strength.", None, "Method")] = None
    equations: Annotated[EquationsName, option("Of motion.", None, "Method")] = (
        EquationsName.LAGRANGIAN
    )

    def settings(self, model: Model) -> dict[str, Any]:
        is_euler = self.stepper == StepperName.EULER
        used, unused = (self.step_size, self.tolerance)[:: 1 if is_euler else -1]
        if unused is not None:
            raise InputError(
                "--step-size goes with --stepper euler, and --tolerance with the others"
            )
        usual = settings_for(
            Model() if CorrelatedGaussians().refusal(model) else model, is_moving=False
        )
        return super().settings(model) | {
            "stepper": _chosen(STEPPERS[self.stepper], used, usual.stepper),
            "regularisation": _chosen(
                REGULARISATIONS[self.regularisation], self.epsilon, usual.regularisation
            ),
            "equations": _chosen(EQUATIONS[self.equations], None, usual.equations),
        }


def with_quickest_method(model: Model, options: dict[str, Any]) -> dict[str, Any]:
    """For a job that needs no states. Six atoms then take a fifth of the time by Monte Carlo."""
    is_open = not any(value for name, value in options.items() if name != "seed")
    is_release = model.protocol is None and model.level is None
    if is_open and is_release and model.atoms == (3, 3) and not MonteCarlo().refusal(model):
        return options | {"method": MonteCarlo()}
    return options


def _chosen(kind: type, number: float | None, usual: Any) -> Any:
    """None, if the choice is the usual one: its number then depends on the atoms."""
    if number is not None:
        return kind(number)
    return None if isinstance(usual, kind) else kind()


@dataclasses.dataclass
class PoolOptions:
    workers: Annotated[
        int | None, option("Local processes; by default one per core.", None, "Independent runs")
    ] = None
    scheduler: Annotated[
        str | None, option("That of a Dask cluster, in their place.", "ADDRESS", "Independent runs")
    ] = None

    def executor(
        self, model: Model, atoms: Sequence[tuple[int, int]]
    ) -> contextlib.AbstractContextManager:
        if self.scheduler is not None:
            if self.workers is not None:
                raise InputError("give --workers or --scheduler, not both")
            return dask_cluster(self.scheduler)
        is_quick = all(method_for(m).traits(m).is_quick for m in map(model.with_atoms, set(atoms)))
        is_alone = self.workers == 1 or (self.workers is None and is_quick)
        return contextlib.nullcontext() if is_alone else local_processes(self.workers)


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each dataclass argument, as if they were the command's own."""
    parameters = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: p.annotation
        for name, p in parameters.items()
        if dataclasses.is_dataclass(p.annotation)
    }
    fields = {name: inspect.signature(group).parameters for name, group in groups.items()}

    @functools.wraps(command)
    def flat(**values: object) -> None:
        built = {name: groups[name](**{f: values.pop(f) for f in fields[name]}) for name in groups}
        command(**built, **values)

    shown = [p for name, p in parameters.items() if name not in groups]
    shown += [p for own in fields.values() for p in own.values()]
    keywords = [p.replace(kind=p.KEYWORD_ONLY) for p in shown]
    flat.__dict__["__signature__"] = inspect.Signature(keywords)
    flat.__annotations__ = {p.name: p.annotation for p in shown}
    return flat

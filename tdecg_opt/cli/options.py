"""The options that the commands share, and the objects that they stand for."""

import dataclasses
import enum
import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from ..errors import InputError
from ..model import DoubleGaussian, Lab, Model, Scattering, Trap, parse_atoms
from ..simulation import settings_for
from ..solvers import RKF45, Euler, Lagrangian, McLachlan, PseudoInverse, Tikhonov, WMethod


def option(text: str, metavar: str | None = None, panel: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel=panel)


Json = Annotated[bool, option("Print one JSON object.", None, None, "--json")]
Plot = Annotated[Path | None, option("Draw a picture, as PNG, PDF or SVG.", "FILE")]
Workers = Annotated[int | None, option("Processes for independent runs; by default one per core.")]
Basis = Annotated[int | None, option("Gaussians; by default 16, 24, 48 or 32 by atom number.")]
Seed = Annotated[int, option("Of the search for the ground state.")]
Cache = Annotated[Path | None, option("Keep checkpoints and finished runs here.", "FOLDER")]


def numbers(name: str, text: str, count: int | None = None, kind: type = float) -> list[Any]:
    try:
        values = [kind(part) for part in text.split(",")]
    except ValueError:
        values = []
    if not values or count not in (None, len(values)):
        wanted = f"{count or 'a list of'} {'whole ' * (kind is int)}numbers"
        raise InputError(f"{name} must be {wanted} with commas between them, not {text!r}")
    return values


def named_pairs(name: str, texts: list[str] | None) -> dict[str, tuple[float, float]]:
    """From NAME=A,B."""
    parts = [text.partition("=") for text in texts or []]
    return {key: tuple(numbers(f"{name} {key}=", pair, 2)) for key, _, pair in parts}


@dataclasses.dataclass
class ModelOptions:
    atoms: Annotated[str, option("Of each spin, or in all.", "3+3", "Model")] = "3+3"
    trap: Annotated[str | None, option("In ω; by default 0.615,1.63.", "WX,WY", "Model")] = None
    trap_hz: Annotated[
        str | None, option("The trap in Hz, for tables with times in µs or ms.", "FX,FY", "Model")
    ] = None
    ln_kf_a: Annotated[float | None, option("ln(kF a2D); by default 1.15.", None, "Model")] = None
    effective_range: Annotated[float | None, option("r_e; by default -0.2.", None, "Model")] = None
    potential: Annotated[
        str | None, option("A potential, in place of those two.", "U0,U1,SIGMA", "Model")
    ] = None

    @property
    def lab(self) -> Lab | None:
        return None if self.trap_hz is None else Lab(*numbers("--trap-hz", self.trap_hz, 2))

    def model(self) -> Model:
        if self.trap is not None and self.lab:
            raise InputError("give --trap or --trap-hz, not both")
        trap = self.lab.trap if self.lab else None
        trap = trap if self.trap is None else Trap(*numbers("--trap", self.trap, 2))
        given = {"ln_kf_a": self.ln_kf_a, "effective_range": self.effective_range}
        given = {name: value for name, value in given.items() if value is not None}
        if self.potential is None:
            return Model(parse_atoms(self.atoms), trap, Scattering(**given))
        if given:
            raise InputError("give --potential, or --ln-kf-a and --effective-range, not both")
        potential = DoubleGaussian(*numbers("--potential", self.potential, 3))
        return Model(parse_atoms(self.atoms), trap, potential)


STEPPERS = {"w-method": WMethod, "rkf45": RKF45, "euler": Euler}
REGULARISATIONS = {"tikhonov": Tikhonov, "pseudo-inverse": PseudoInverse}
EQUATIONS = {"lagrangian": Lagrangian, "mclachlan": McLachlan}


class StepperName(enum.StrEnum):
    W_METHOD, RKF45, EULER = STEPPERS


class RegularisationName(enum.StrEnum):
    TIKHONOV, PSEUDO_INVERSE = REGULARISATIONS


class EquationsName(enum.StrEnum):
    LAGRANGIAN, MCLACHLAN = EQUATIONS


@dataclasses.dataclass
class MethodOptions:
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
        """Arguments for `simulate`."""
        is_euler = self.stepper == StepperName.EULER
        used, unused = (self.step_size, self.tolerance)[:: 1 if is_euler else -1]
        if unused is not None:
            raise InputError(
                "--step-size goes with --stepper euler, and --tolerance with the others"
            )
        usual = settings_for(model)
        return {
            "stepper": _chosen(STEPPERS[self.stepper], used, usual.stepper),
            "regularisation": _chosen(
                REGULARISATIONS[self.regularisation], self.epsilon, usual.regularisation
            ),
            "equations": EQUATIONS[self.equations](),
        }


def _chosen(kind: type, number: float | None, usual: Any) -> Any:
    """None, if the choice is the usual one: its number then depends on the atoms."""
    if number is not None:
        return kind(number)
    return None if isinstance(usual, kind) else kind()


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
    def flat(**values: Any) -> None:
        built = {name: groups[name](**{f: values.pop(f) for f in fields[name]}) for name in groups}
        command(**built, **values)

    shown = [p for name, p in parameters.items() if name not in groups]
    shown += [p for own in fields.values() for p in own.values()]
    keywords = [p.replace(kind=p.KEYWORD_ONLY) for p in shown]
    flat.__dict__["__signature__"] = inspect.Signature(keywords)
    flat.__annotations__ = {p.name: p.annotation for p in shown}
    return flat

"""The command, and its list of commands."""

from typing import Annotated

import typer

from .._version import __version__
from ..gaussians.integrals import default_kernel
from . import inferring, simulating
from .options import grouped, option

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
for command in (
    *(simulating.calibrate, simulating.ground, simulating.spectrum, simulating.expand),
    *(simulating.converge, simulating.estimate),
    *(inferring.fit, inferring.sensitivity, inferring.surface),
):
    app.command()(grouped(command))


@app.callback(invoke_without_command=True)
def overview(
    context: typer.Context,
    version: Annotated[
        bool, option("Print the version and the kernel.", None, None, "--version")
    ] = False,
) -> None:
    """A few fermions released from a trap, in units with ħ = M = ω = 1."""
    if version:
        print(f"tdecg-opt {__version__} on {default_kernel()!r}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())

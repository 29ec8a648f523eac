"""The `tdecg` command: arguments in, report out."""

import gc
import sys
import warnings
from typing import NoReturn

import typer

from ..errors import InputError, TdecgError
from ..runs import keep_compiled
from ..runs.execution.compilation import compile_quickly
from .app import app


def main(arguments: list[str] | None = None) -> NoReturn:
    """Exits with 0; with 2 for bad input; with 1 if a calculation failed; with 130 after Ctrl-C."""
    gc.freeze()  # or the collector walks all of JAX again and again while it compiles
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        compile_quickly()
        keep_compiled()
        try:
            status = app(arguments, prog_name="tdecg", standalone_mode=False)
        except TdecgError as error:
            _fail(str(error), 2 if isinstance(error, InputError) else 1)
        except typer.TyperException as error:
            _fail(error.format_message(), 2)
    if status == 130:
        _fail("interrupted; the same command resumes from the last checkpoint", 130)
    sys.exit(status or 0)


def _fail(message: str, status: int) -> NoReturn:
    print("tdecg:", *message.split(), file=sys.stderr)
    sys.exit(status)


def _show_warning(message: object, *_: object, **__: object) -> None:
    print(f"tdecg: warning: {message}", file=sys.stderr)

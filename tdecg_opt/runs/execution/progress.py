"""Progress bars. Python drives them, between steps, so they are safe in notebooks."""

import contextlib
import html
import importlib
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any

import rich.console
import rich.progress

Report = Callable[[str, float], None]  # the name of a stage, and the fraction of it that is done


def silent(stage: str, fraction: float) -> None:
    pass


@contextlib.contextmanager
def reporter(progress: bool | Report) -> Iterator[Report]:
    """The user's own function, none, or bars on standard error (lines, if that is no terminal)."""
    with _shown(progress) as show, _lost_interrupts() as lost:

        def report(stage: str, fraction: float) -> None:
            if lost:
                raise KeyboardInterrupt
            show(stage, fraction)

        yield report


@contextlib.contextmanager
def _lost_interrupts() -> Iterator[list[Any]]:
    """Python drops a Ctrl-C that lands in a callback of the garbage collector, and JAX has one."""
    lost, usual = [], sys.unraisablehook
    if threading.current_thread() is not threading.main_thread():
        yield lost
        return
    sys.unraisablehook = lambda x: (lost.append if x.exc_type is KeyboardInterrupt else usual)(x)
    try:
        yield lost
    finally:
        sys.unraisablehook = usual
    if lost:
        raise KeyboardInterrupt


@contextlib.contextmanager
def _shown(progress: bool | Report) -> Iterator[Report]:
    if callable(progress) or not progress:
        yield progress or silent
        return
    console = rich.console.Console(stderr=True)
    if console.is_jupyter:
        with _in_notebook() as shown:
            yield shown
        return
    if not console.is_terminal:
        yield _lines(console)
        return
    columns = (*rich.progress.Progress.get_default_columns(), rich.progress.TimeElapsedColumn())
    with rich.progress.Progress(*columns, console=console, transient=True) as bars:
        task = bars.add_task("starting", total=1.0)
        current = [""]

        def report(stage: str, fraction: float) -> None:
            if stage != current[0]:
                current[0] = stage
                bars.reset(task, description=stage)
            bars.update(task, completed=fraction)

        yield report


@contextlib.contextmanager
def _in_notebook() -> Iterator[Report]:
    """A bar in plain HTML, since Rich's own needs ipywidgets."""
    display = importlib.import_module("IPython.display").display
    handle, last = display({"text/plain": ""}, raw=True, display_id=True), [("", 0)]

    def report(stage: str, fraction: float) -> None:
        if (stage, int(50 * fraction)) != last[0]:
            last[0], text = (stage, int(50 * fraction)), f"{stage}: {fraction:.0%}"
            bar = f'<progress value="{fraction:.2f}"></progress> {html.escape(text)}'
            handle.update({"text/plain": text, "text/html": bar}, raw=True)

    try:
        yield report
    finally:
        handle.update({"text/plain": ""}, raw=True)


def _lines(console: rich.console.Console) -> Report:
    last = [("", 0)]

    def report(stage: str, fraction: float) -> None:
        if (stage, int(5 * fraction)) != last[0]:
            last[0] = stage, int(5 * fraction)
            console.print(f"{stage}: {fraction:.0%}", highlight=False, markup=False)

    return report

"""Reports, pictures, and the folder of checkpoints."""

import contextlib
import hashlib
import json
import os
import shutil
import sys
import tempfile
import uuid
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._support.files import cache_home, check_writable, mark_of, replacing
from ..errors import FileError

PICTURES = (".png", ".pdf", ".svg")


class Joined(NamedTuple):
    """Several results as one."""

    parts: dict[str, Any]
    is_labelled: bool = False  # whether each is printed under its name

    def as_dict(self) -> dict[str, Any]:
        return {name: part.as_dict() for name, part in self.parts.items()}

    def __str__(self) -> str:
        return "\n\n".join(
            (f"{name}\n" if self.is_labelled else "") + str(x) for name, x in self.parts.items()
        )


def show(result: Any, as_json: bool, more: dict[str, float] | None = None) -> None:
    """Print a result, and then any `more` numbers."""
    if as_json:
        text = json.dumps(_plain(result.as_dict() | (more or {})), allow_nan=False)
    else:
        text = str(result) + "".join(f"\n\n{name}: {x:.4f}" for name, x in (more or {}).items())
    try:
        print(text, flush=True)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or it fails again at exit
        raise FileError(f"cannot print the report: {error.strerror}") from error


def deliver(result: Any, as_json: bool, out: Path | None, more: dict | None = None) -> None:
    """Show and save a result. If one of the two fails, the other is still done."""
    try:
        show(result, as_json, more)
    finally:
        if out is not None:
            _save(result, out)


def _save(result: Any, out: Path) -> None:
    try:
        result.save(out)
    except FileError as error:
        for folder in (cache_home, tempfile.gettempdir, Path.cwd):
            with contextlib.suppress(OSError, FileError):
                spare = Path(folder(), f"{out.stem}-{uuid.uuid4().hex[:8]}{out.suffix}")
                spare.parent.mkdir(parents=True, exist_ok=True)
                result.save(spare)
                break
        else:
            raise FileError(f"{error}. Make room: the same command resumes") from error
        raise FileError(f"{error}. The result is saved as {spare} instead") from error


def _plain(value: Any) -> Any:
    """JSON has no NaN or infinity, so they become null."""
    if isinstance(value, dict):
        return {name: _plain(entry) for name, entry in value.items()}
    if isinstance(value, list):
        return [_plain(entry) for entry in value]
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    return None if isinstance(value, float) and not np.isfinite(value) else value


def check_picture(path: Path | None) -> None:
    if path is not None:
        if path.suffix.lower() not in PICTURES:
            raise FileError(f"cannot draw {path}: its name must end in {', '.join(PICTURES)}")
        check_writable(path, "picture")


def draw(path: Path | None, result: Any, *panels: str, rows: Sequence[dict] = ({},)) -> None:
    """The functions of `plot` with these names, side by side; in a row for each set of options."""
    if path is None:
        return
    from matplotlib.figure import Figure

    from .. import plot

    figure = Figure(figsize=(5 * len(panels), 3.6 * len(rows)), layout="constrained")
    for (row, column), ax in np.ndenumerate(figure.subplots(len(rows), len(panels), squeeze=False)):
        getattr(plot, panels[column])(result, ax, **rows[row])
    kind = path.suffix[1:].lower()
    metadata = {"Software" if kind == "png" else "Creator": mark_of("picture")}
    with replacing(path, "picture") as draft:
        figure.savefig(draft, dpi=150, format=kind, metadata=metadata)


@contextlib.contextmanager
def checkpoints(cache: Path | None, out: Path | None, *request: object) -> Iterator[Path | None]:
    """The user's folder; or else one that this command finds again, and removes when done."""
    if cache is not None:
        yield cache
        return
    name = hashlib.sha256(repr(request).encode()).hexdigest()[:16]
    try:
        parent = cache_home() if out is None else out.with_name(f"{out.name}.checkpoints")
        (parent / name).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        warnings.warn(f"no checkpoints are kept: {error}. Give --cache", stacklevel=1)
        yield None
        return
    is_done = False
    try:
        yield parent / name
        is_done = True
    finally:
        if is_done:
            shutil.rmtree(parent / name, ignore_errors=True)
        for folder in (parent / name, parent):
            with contextlib.suppress(OSError):
                folder.rmdir()  # only if it is empty

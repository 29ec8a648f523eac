"""Reports, pictures, and the folder of checkpoints."""

import contextlib
import hashlib
import json
import os
import shutil
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._files import check_writable, replacing
from ..errors import FileError

PICTURES = (".png", ".pdf", ".svg")


def show(result: Any, as_json: bool) -> None:
    print(json.dumps(_plain(result.as_dict()), allow_nan=False) if as_json else result)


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
        check_writable(path)


def draw(path: Path | None, result: Any, *panels: str) -> None:
    """The functions of `plot` with these names, side by side."""
    if path is None:
        return
    from matplotlib.figure import Figure

    from .. import plot

    figure = Figure(figsize=(5 * len(panels), 3.6), layout="constrained")
    for panel, ax in zip(panels, figure.subplots(1, len(panels), squeeze=False)[0], strict=True):
        getattr(plot, panel)(result, ax)
    with replacing(path) as draft:
        figure.savefig(draft, dpi=150, format=path.suffix[1:].lower())


@contextlib.contextmanager
def checkpoints(cache: Path | None, out: Path | None, *request: Any) -> Iterator[Path | None]:
    """The user's folder; or else one that this command finds again, and removes when done."""
    if cache is not None:
        yield cache
        return
    name = hashlib.sha256(repr(request).encode()).hexdigest()[:16]
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "tdecg-opt")
    parent = home if out is None else out.with_name(f"{out.name}.checkpoints")
    try:
        (parent / name).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        warnings.warn(f"no checkpoints in {parent}: {error.strerror}. Give --cache", stacklevel=1)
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

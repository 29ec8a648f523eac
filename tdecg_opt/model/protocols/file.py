"""A protocol as a TOML file. docs/protocols.md describes the format."""

import inspect
import os
import tomllib
from pathlib import Path
from typing import Any

from ...errors import FileError, InputError
from .protocol import Protocol
from .stages import STAGES, Quench, Stage

KINDS = {kind.__name__.lower(): kind for kind in STAGES}


def read_protocol(path: str | os.PathLike) -> Protocol:
    """Each key is a channel, with a number, a stage or a list of stages:

    trap = [{kind = "ramp", to = 2, duration = 1}, {kind = "quench", to = 0}]
    """
    try:
        raw = Path(path).read_bytes()
        text = raw.decode(
            "utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace"
        )
        document = tomllib.loads("\n".join(text.splitlines()))
    except OSError as error:
        raise FileError(f"cannot read {path}: {error.strerror}") from error
    except tomllib.TOMLDecodeError as error:
        raise FileError(f"{path} is not valid TOML: {error}") from error
    if not document:
        raise FileError(f"{path} names no channel, such as trap or ln_kf_a")
    channels = {}
    for name, entries in document.items():
        channels[name] = []
        for number, entry in enumerate(entries if isinstance(entries, list) else [entries], 1):
            try:
                channels[name].append(_stage(entry))
            except InputError as error:
                raise FileError(f"{path}, stage {number} of {name}: {error}") from error
    return Protocol(**channels)


def _stage(entry: Any) -> Stage:
    if not isinstance(entry, dict):
        return Quench(entry)
    name = str(entry.pop("kind", "")).lower()
    if name not in KINDS:
        raise InputError(f"its kind must be one of {', '.join(KINDS)}, not {name!r}")
    signature = inspect.signature(KINDS[name].__init__)
    try:
        signature.bind(None, **entry)
    except TypeError as error:
        keys = ", ".join(list(signature.parameters)[1:])
        raise InputError(f"a {name} has the keys {keys}: {error}") from error
    return KINDS[name](**entry)

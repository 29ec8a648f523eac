"""A protocol as a TOML file. docs/protocols.md describes the format."""

import inspect
import os
import tomllib
from typing import Any

from ..._support.files import decoded
from ...errors import FileError, InputError
from .protocol import Protocol, check_stage_count
from .stages import STAGES, Quench, Stage

MOST_BYTES = 1_000_000
KINDS = {kind.__name__.lower(): kind for kind in STAGES}


def read_protocol(path: str | os.PathLike) -> Protocol:
    """Each key is a channel, with a number, a stage or a list of stages:

    trap = [{kind = "ramp", to = 2, duration = 1}, {kind = "quench", to = 0}]
    """
    try:
        with open(path, "rb") as file:
            raw = file.read(MOST_BYTES + 1)
        if len(raw) > MOST_BYTES:
            raise FileError(f"{path} is larger than the limit for a protocol, 1 MB")
        document = tomllib.loads("\n".join(decoded(raw).splitlines()))
    except RecursionError as error:
        raise FileError(f"{path} is nested too deeply for a protocol") from error
    except OSError as error:
        raise FileError(f"cannot read {path}: {error.strerror}") from error
    except tomllib.TOMLDecodeError as error:
        raise FileError(f"{path} is not valid TOML: {error}") from error
    if not document:
        raise FileError(f"{path} names no channel, such as trap or ln_kf_a")
    check_stage_count(document)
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

"""Models and settings as plain data, for files and for the names of cached runs."""

import dataclasses
import hashlib
import json
from typing import Any

import equinox as eqx
import numpy as np

from .._support.release import kernel_build, release
from ..errors import FileError, InputError
from ..model import (
    STAGES,
    Binding,
    Contact,
    DoubleGaussian,
    Feshbach,
    GaussianSum,
    Lab,
    Model,
    Potential,
    Protocol,
    Quasi1D,
    Quasi2D,
    Scattering,
    Scattering3D,
    Trap,
    Tweezer,
)

# A file can name these classes and no others, so reading one never runs foreign code.
KINDS: dict[str, type] = {}


def recordable(*kinds: type, opens_as: type | None = None) -> None:
    """Let files hold these classes. One that earlier releases wrote may open as another."""
    KINDS.update({kind.__name__: opens_as or kind for kind in kinds})


recordable(Model, Trap, Scattering, Quasi2D, DoubleGaussian, GaussianSum, Feshbach, Binding)
recordable(Contact, Quasi1D, Scattering3D, Tweezer, Lab, Protocol, *STAGES)


def to_record(value: object) -> Any:
    """Something that JSON can hold. A user's own potential is recorded by its terms."""
    if isinstance(value, Protocol):
        channels = {name: list(map(to_record, stages)) for name, stages in value.channels.items()}
        return {"kind": "Protocol"} | channels
    if isinstance(value, eqx.Module | Lab):
        if issubclass(KINDS.get(type(value).__name__, object), type(value)):
            fields = {f.name: getattr(value, f.name) for f in dataclasses.fields(value)}
            given = {name: to_record(field) for name, field in fields.items() if field is not None}
            return {"kind": type(value).__name__} | given
        if isinstance(value, Potential):
            return to_record(GaussianSum(*value.terms()))
        raise InputError(f"a {type(value).__name__} cannot be saved: only this package's own can")
    array = np.asarray(value)
    return (
        np.stack([np.real(array), np.imag(array)]) if np.iscomplexobj(array) else array
    ).tolist()


def from_record(record: object) -> Any:
    if isinstance(record, list):
        return list(map(from_record, record))
    if not isinstance(record, dict):
        return record
    if record["kind"] not in KINDS:
        raise FileError(f"the file holds a {record['kind']}, which this release does not know")
    # Up to fit format 6, a model held the camera of its fit. The reader of fits takes that out.
    fields = {name: from_record(x) for name, x in record.items() if name not in ("kind", "imaging")}
    return KINDS[record["kind"]](**fields)


def fingerprint(*values: object) -> str:
    """A name that changes with any of the values, and with the package's code and its kernels."""
    text = json.dumps([release(), kernel_build(), *map(to_record, values)])
    return hashlib.sha256(text.encode()).hexdigest()[:24]

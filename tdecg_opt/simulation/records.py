"""Models and settings as plain data, for files and for the names of cached runs."""

import dataclasses
import hashlib
import json
from typing import Any

import equinox as eqx
import numpy as np

from .._version import __version__
from ..errors import InputError
from ..model import (
    STAGES,
    Binding,
    Contact,
    DoubleGaussian,
    Feshbach,
    GaussianSum,
    Model,
    Potential,
    Protocol,
    Quasi1D,
    Quasi2D,
    Scattering,
    Scattering3D,
    Trap,
)
from ..solvers import RKF45, Euler, Lagrangian, McLachlan, PseudoInverse, Tikhonov, WMethod
from .settings import Settings

# A file can name these classes and no others, so reading one never runs foreign code.
KINDS = {
    kind.__name__: kind
    for kind in (
        *(Model, Trap, Scattering, Quasi2D, DoubleGaussian, GaussianSum, Settings),
        *(Feshbach, Binding, Contact, Quasi1D, Scattering3D),
        *(Protocol, *STAGES),
        *(WMethod, RKF45, Euler, Tikhonov, PseudoInverse, Lagrangian, McLachlan),
    )
}


def to_record(value: Any) -> Any:
    """Something that JSON can hold. A user's own potential is recorded by its terms."""
    if isinstance(value, Protocol):
        channels = {name: list(map(to_record, stages)) for name, stages in value.channels.items()}
        return {"kind": "Protocol"} | channels
    if isinstance(value, eqx.Module):
        if type(value) in KINDS.values():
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


def from_record(record: Any) -> Any:
    if isinstance(record, list):
        return list(map(from_record, record))
    if not isinstance(record, dict):
        return record
    fields = {name: from_record(value) for name, value in record.items() if name != "kind"}
    return KINDS[record["kind"]](**fields)


def fingerprint(*values: Any) -> str:
    """A name that changes with any of the values, and with the package's version."""
    text = json.dumps([__version__, *map(to_record, values)])
    return hashlib.sha256(text.encode()).hexdigest()[:24]

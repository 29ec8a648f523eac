"""A response surface as an HDF5 file. docs/files.md describes the format."""

import json
import os
from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np

from ..._support.files import read_arrays, write_arrays
from ...errors import InputError
from ...model import Model
from ...runs import from_record, to_record
from ..parameters import parameter_names
from .pair_sheet import PairSheet
from .polynomial_sheet import PolynomialSheet
from .scaled_sheet import ScaledSheet
from .smoothness import Smoothness

FORMAT_VERSION = 5
ARRAYS = ("limits", "logarithms", "misses", "shifts")
SCALED_ARRAYS = ("region", "nodes", "logarithms", "tail_errors", "ansatz_errors")


def write_surface(surface: Any, path: str | os.PathLike) -> None:
    write_arrays(path, "surface", FORMAT_VERSION, surface_entries(surface))


def read_surface(path: str | os.PathLike) -> dict[str, Any]:
    return surface_fields(read_arrays(path, "surface", FORMAT_VERSION))


def surface_entries(surface: Any) -> dict[str, Any]:
    entries: dict[str, Any] = {"origin": surface.origin}
    for sheet in surface.sheets:
        own = (
            _sheet_entries(sheet) if isinstance(sheet, PolynomialSheet) else _scaled_entries(sheet)
        )
        entries |= {f"{sheet.label}/{name}": value for name, value in own.items()}
    return entries


def surface_fields(entries: Mapping[str, Any]) -> dict[str, Any]:
    labels = sorted({name.split("/")[0] for name in entries if "/" in name})
    groups = (group(entries, label) for label in labels)
    sheets = tuple(_scaled_sheet(own) if "region" in own else _sheet(own) for own in groups)
    return {"sheets": sheets, "origin": entries["origin"]}


def _sheet_entries(sheet: PolynomialSheet) -> dict[str, Any]:
    return {
        "model": model_text(sheet.model),
        "settings": json.dumps(to_record(sheet.settings)),
        "names": json.dumps(sheet.names),
        **{name: np.asarray(getattr(sheet, name)) for name in ("degrees", "times", *ARRAYS)},
    }


def _sheet(own: Mapping[str, Any]) -> PolynomialSheet:
    return PolynomialSheet(
        model=from_record(json.loads(own["model"])),
        settings=from_record(json.loads(own["settings"])),
        names=tuple(json.loads(own["names"])),
        degrees=tuple(own["degrees"].tolist()),
        times=tuple(own["times"].tolist()),
        **{name: jnp.asarray(own[name]) for name in ARRAYS},
    )


def _scaled_entries(sheet: ScaledSheet) -> dict[str, Any]:
    arrays: dict[str, Any] = {
        n: np.asarray(getattr(sheet, n)) for n in ("atoms", "basis", "times", *SCALED_ARRAYS)
    }
    if (pairs := sheet.pairs) is not None:
        arrays |= {"pairs/nodes": pairs.nodes, "pairs/excesses": pairs.excesses.astype(np.float32)}
        arrays |= {"pairs/smoothness": json.dumps(pairs.smoothness._asdict())}
    return arrays | {"smoothness": json.dumps(sheet.smoothness._asdict())}


def _scaled_sheet(own: Mapping[str, Any]) -> ScaledSheet:
    if "ansatz_errors" not in own:  # format 2 has Gaussians alone
        own = {**own, "nodes": np.pad(own["nodes"], ((0, 0), (0, 1))), "ansatz_errors": None}
    return ScaledSheet(
        atoms=tuple(own["atoms"].tolist()),
        basis=int(own["basis"]),
        times=tuple(own["times"].tolist()),
        smoothness=_smoothness(own),
        pairs=PairSheet(pairs["nodes"], pairs["excesses"].astype(float), _smoothness(pairs))
        if (pairs := group(own, "pairs"))
        else None,
        **{name: own[name] for name in SCALED_ARRAYS},
    )


def _smoothness(own: Mapping[str, Any]) -> Smoothness:
    return Smoothness(**json.loads(own["smoothness"]))


def group(entries: Mapping[str, Any], name: str) -> dict[str, Any]:
    """The entries below one name."""
    return {k.removeprefix(f"{name}/"): v for k, v in entries.items() if k.startswith(f"{name}/")}


def model_text(model: Model) -> str:
    record = to_record(model)
    if parameter_names(from_record(record)) != parameter_names(model):
        raise InputError("a file cannot name the parameters of your own class: use a GaussianSum")
    return json.dumps(record)

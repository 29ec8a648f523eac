"""Files that keep each column as a named array: HDF5, MATLAB and NumPy's npz."""

import collections
import io
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import h5py
import numpy as np
import scipy

from ...errors import InputError
from .cells import MOST_ROWS, Grid, Row, check_row_count
from .conditions import condition_in
from .headers import column_of
from .workbook import check_unpacked_size

NO_COLUMN = np.empty((0, 0))  # stands for an array that is not read, such as an image
Groups = Iterator[tuple[str, dict[str, Any]]]


def array_grids(data: bytes) -> list[Grid] | None:
    """A grid for each group of arrays, as for each sheet of a workbook. None for other files."""
    if (found := _kind_of(data)) is None:
        return None
    kind, groups = found
    try:
        return [_grid(name, arrays) for name, arrays in groups(io.BytesIO(data)) if arrays]
    except InputError:
        raise
    except Exception as error:  # these libraries raise all kinds, and quote the file's bytes
        raise InputError(f"it is a damaged {kind} file, or holds more than arrays") from error


def _kind_of(data: bytes) -> tuple[str, Callable[[io.BytesIO], Groups]] | None:
    if b"\x89HDF\r\n\x1a\n" in (data[:8], data[512:520]):  # MATLAB 7.3 has a preface
        return "HDF5", _hdf5_groups
    if data.startswith(b"MATLAB 5"):
        return "MATLAB", _matlab_groups
    if data.startswith(b"PK\x03\x04") and b".npy" in data[:300]:
        return "npz", _npz_groups
    return None


def _hdf5_groups(stream: io.BytesIO) -> Groups:
    def arrays_in(node: Any) -> Iterator[tuple[str, Any]]:
        for name in node:
            is_own = isinstance(node.get(name, getlink=True), h5py.HardLink)
            if is_own and isinstance(item := node[name], h5py.Dataset):
                unit = item.attrs.get("unit", item.attrs.get("units", ""))
                title = f"{name} ({unit})" if (unit := _text(np.ravel(unit)[0])) else name
                size = item.size or 0
                is_column = max(item.shape or (1,)) == size and not item.external
                if is_column and column_of(title).role:
                    check_row_count(size)
                yield title, item[()] if is_column and size <= MOST_ROWS else NO_COLUMN

    with h5py.File(stream) as file:
        nodes = [file]
        file.visititems(lambda _, node: nodes.extend([node] * isinstance(node, h5py.Group)))
        for node in nodes:
            said = {k: x for k, x in node.attrs.items() if _is_meant(k) and np.size(x) == 1}
            if arrays := dict(arrays_in(node)):
                yield from _nested(str(node.name).strip("/"), said | arrays)


def _matlab_groups(stream: io.BytesIO) -> Groups:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        variables = scipy.io.loadmat(stream, simplify_cells=True)
    if any(type(value).__name__ == "MatlabOpaque" for value in variables.values()):
        raise InputError("a MATLAB table or string is closed to other programs: use writetable")
    return _nested("", {name: x for name, x in variables.items() if not name.startswith("__")})


def _npz_groups(stream: io.BytesIO) -> Groups:
    with zipfile.ZipFile(stream) as archive:
        check_unpacked_size(archive)
    stream.seek(0)
    return _nested("", dict(np.load(stream, allow_pickle=False)))


def _nested(name: str, entries: Mapping[str, Any]) -> Groups:
    """A struct, or an array of records, is a group of its own."""
    plain = {}
    for title, value in entries.items():
        if fields := getattr(getattr(value, "dtype", None), "names", None):
            value = {field: value[field] for field in fields}
        if isinstance(value, Mapping):
            yield from _nested(f"{name}/{title}".lstrip("/"), value)
        else:
            plain[title] = value
    yield name, plain


def _grid(name: str, arrays: Mapping[str, Any]) -> Grid:
    """A single value holds for all rows."""
    columns = {title: np.squeeze(np.asarray(array, object)) for title, array in arrays.items()}
    lengths = {title: len(column) for title, column in columns.items() if column.ndim == 1}
    meant = {title: length for title, length in lengths.items() if _is_meant(title)}
    if len(set(meant.values())) > 1:
        listed = ", ".join(f"{title} has {length}" for title, length in meant.items())
        raise InputError(f"the arrays differ in length: {listed}")
    count = collections.Counter((meant or lengths or {"": 1}).values()).most_common()[0][0]
    check_row_count(count)
    cells = [
        map(_text, np.broadcast_to(column, count))
        if column.shape in ((), (count,))
        else ["an array of another shape"] * count
        for column in columns.values()
    ]
    rows = (Row(number, list(row)) for number, row in enumerate(zip(*cells, strict=True), 1))
    return Grid([Row(0, list(map(_text, columns))), *rows], name)


def _is_meant(title: str) -> bool:
    column = column_of(title)
    return bool((column.role and not column.unknown) or condition_in(column))


def _text(value: Any) -> str:
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    return "" if text == "nan" else text.strip()[:200] if text.isprintable() else "no text"

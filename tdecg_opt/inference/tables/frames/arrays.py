"""Files that keep each column as a named array: HDF5, MATLAB and NumPy's npz."""

import collections
import io
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import scipy

from ....errors import InputError
from .cells import Grid, Row, check_row_count
from .hdf5 import NO_COLUMN, Groups, Titler, hdf5_groups, is_meant, is_small, text_of
from .workbook import check_unpacked_size


def array_grids(data: bytes, titled: Titler) -> list[Grid] | None:
    """A grid for each group of arrays, as for each sheet of a workbook. None for other files."""
    if (found := _kind_of(data)) is None:
        return None
    kind, groups = found
    try:
        each = groups(io.BytesIO(data), titled)
        nested = (own for name, arrays in each for own in _nested(name, arrays, titled))
        return [grid_of(arrays, name) for name, arrays in nested if any(map(is_meant, arrays))]
    except InputError:
        raise
    except Exception as error:  # these libraries raise all kinds, and quote the file's bytes
        raise InputError(f"it is a damaged {kind} file, or holds more than arrays") from error


def _kind_of(data: bytes) -> tuple[str, Callable[[io.BytesIO, Titler], Groups]] | None:
    if b"\x89HDF\r\n\x1a\n" in (data[:8], data[512:520]):  # MATLAB 7.3 has a preface
        return "HDF5", hdf5_groups
    if data.startswith(b"MATLAB 5"):
        return "MATLAB", _matlab_groups
    if data.startswith(b"PK\x03\x04") and b".npy" in data[:300]:
        return "npz", _npz_groups
    return None


def _matlab_groups(stream: io.BytesIO, _: Titler) -> Groups:
    """Images and other large variables are not unpacked."""
    with warnings.catch_warnings(action="ignore"):
        listed = scipy.io.whosmat(stream)
        wanted = [name for name, shape, _ in listed if is_small(name, shape, 8)]
        variables = scipy.io.loadmat(stream, simplify_cells=True, variable_names=wanted)
    if any(type(value).__name__ == "MatlabOpaque" for value in variables.values()):
        raise InputError("a MATLAB table or string is closed to other programs: use writetable")
    yield "", {name: variables.get(name, NO_COLUMN) for name, *_ in listed}


def _npz_groups(stream: io.BytesIO, _: Titler) -> Groups:
    with zipfile.ZipFile(stream) as archive:
        check_unpacked_size(archive)
    stream.seek(0)
    yield "", dict(np.load(stream, allow_pickle=False))


def _nested(
    name: str, entries: Mapping[str, Any], titled: Titler
) -> Iterator[tuple[str, dict[str, Any]]]:
    """A struct, or an array of records, is a group of its own. Single values above hold for it."""
    plain, groups = {}, {}
    for title, value in entries.items():
        if fields := getattr(getattr(value, "dtype", None), "names", None):
            value = {field: value[field] for field in fields}
        (groups if isinstance(value, Mapping) else plain)[titled(title)] = value
    single = {title: x for title, x in plain.items() if np.size(x) == 1 and is_meant(title)}
    for title, group in groups.items():
        yield from _nested(f"{name}/{title}".lstrip("/"), single | dict(group), titled)
    if len(single) < len(plain) or not groups:
        yield name, plain


def grid_of(arrays: Mapping[str, Any], name: str = "") -> Grid:
    """A column for each array. A single value holds for all rows."""
    columns = {
        title: np.squeeze(
            np.asarray(array, object) if is_small(title, np.shape(array), 8) else NO_COLUMN
        )
        for title, array in arrays.items()
    }
    lengths = {title: len(column) for title, column in columns.items() if column.ndim == 1}
    meant = {title: length for title, length in lengths.items() if is_meant(title)}
    if len(set(meant.values())) > 1:
        listed = ", ".join(f"{title} has {length}" for title, length in meant.items())
        raise InputError(f"the arrays differ in length: {listed}")
    count = collections.Counter((meant or lengths or {"": 1}).values()).most_common()[0][0]
    check_row_count(count)
    cells = [
        map(text_of, np.broadcast_to(column, count))
        if column.shape in ((), (count,))
        else ["an array of another shape"] * count
        for column in columns.values()
    ]
    rows = (Row(number, list(row)) for number, row in enumerate(zip(*cells, strict=True), 1))
    return Grid([Row(0, list(map(text_of, columns))), *rows], name)

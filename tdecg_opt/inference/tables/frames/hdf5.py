"""The columns in an HDF5 file, with the units and the scales that its attributes give them."""

import collections
import io
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import h5py
import numpy as np

from ....errors import InputError
from ....model.units import unit_named
from ..meanings.conditions import condition_in
from ..meanings.titles import column_of
from .cells import MOST_BYTES, MOST_ROWS, check_row_count

NO_COLUMN = np.empty((0, 0))  # stands for an array that is not read, such as an image
MOST_NODES, MOST_NUMBERS = 20_000, 40 * MOST_ROWS  # in the whole file
UNITS = ("unit", "units", "igorwaveunits")
FACTORS = ("scale_factor", "scale", "scaling_factor", "multiplier")
OFFSETS = ("add_offset", "offset")

Titler = Callable[[str], str]  # gives the title by which a name is read
Groups = Iterator[tuple[str, dict[str, Any]]]


def is_meant(title: str) -> bool:
    """Whether a table needs the column with this title."""
    column = column_of(title)
    return bool((column.role and not column.unknown) or condition_in(column))


def is_small(title: str, shape: Sequence[int], item_bytes: int) -> bool:
    """Whether it is one column, or one value. One that is needed and too long is refused."""
    size = math.prod(shape)
    is_column = max(shape, default=1) == size
    if is_column and column_of(title).role:
        check_row_count(size)
    return is_column and size <= MOST_ROWS and size * item_bytes <= MOST_BYTES


def text_of(value: object) -> str:
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    return "" if text == "nan" else text.strip()[:200] if text.isprintable() else "no text"


def hdf5_groups(stream: io.BytesIO, titled: Titler) -> Groups:
    """Each group that may hold a table, with the single values of the groups above it."""
    with h5py.File(stream) as file:
        pending: collections.deque[tuple[h5py.Group, dict]] = collections.deque([(file, {})])
        nodes = numbers = 0
        while pending:
            group, inherited = pending.popleft()
            members = dict(_members(group))
            if (nodes := nodes + len(members)) > MOST_NODES:
                raise InputError(
                    f"it has more groups and datasets than the limit of {MOST_NODES:,}"
                )
            datasets = {titled(n): x for n, x in members.items() if isinstance(x, h5py.Dataset)}
            titles = (t for n, x in datasets.items() for t in map(titled, x.dtype.names or [n]))
            is_table = any(column_of(title).role or is_meant(title) for title in titles)
            arrays = _columns(datasets) if is_table else {}
            if (numbers := numbers + sum(map(np.size, arrays.values()))) > MOST_NUMBERS:
                raise InputError(f"its tables hold more numbers than the limit of {MOST_NUMBERS:,}")
            own = _stated(group, titled) | arrays
            roles = {column_of(title).role for title in own} - {None}
            given = {t: x for t, x in inherited.items() if column_of(t).role not in roles} | own
            if arrays:
                yield str(group.name).strip("/"), given
            single = {title: x for title, x in given.items() if np.size(x) == 1 and is_meant(title)}
            for name, child in members.items():
                is_hard = isinstance(group.get(name, getlink=True), h5py.HardLink)
                if isinstance(child, h5py.Group) and is_hard:
                    pending.append((child, single))


def _members(group: h5py.Group) -> Iterator[tuple[str, Any]]:
    """Links within the file are followed. One that leaves it is refused if the table needs it."""
    for name in map(str, group):
        is_external = isinstance(group.get(name, getlink=True), h5py.ExternalLink)
        member = None if is_external else group.get(name)
        if isinstance(member, h5py.Dataset) and (member.external or member.is_virtual):
            member = None
        if member is not None and not name.startswith("#"):  # which are MATLAB's own
            yield name, member
        elif is_meant(name):
            raise InputError(f"{name!r} is a link to another file, or to nothing: copy it in")


def _stated(group: h5py.Group | h5py.Dataset, titled: Titler = str) -> dict[str, Any]:
    """The attributes that are columns, such as `tof_us`; or `tof`, beside `tof_unit`."""
    attributes = _attributes(group)
    titles = {
        name: _titled(titled(name), attributes.get(f"{name}_unit", attributes.get(f"{name}_units")))
        for name in attributes
        if not name.endswith(("_unit", "_units"))
    }
    return {
        title: attributes[name]
        for name, title in titles.items()
        if is_meant(title) and np.size(attributes[name]) == 1
    }


def _columns(datasets: dict[str, h5py.Dataset]) -> dict[str, Any]:
    arrays: dict[str, Any] = {}
    for name, dataset in datasets.items():
        attributes = _attributes(dataset)
        title = _titled(name, next((attributes[key] for key in UNITS if key in attributes), None))
        arrays[title] = _values(title, dataset, attributes)
        if is_meant(title):  # a dataset may carry the time of all its values
            arrays = {
                k: x for k, x in _stated(dataset).items() if column_of(k).role == "time"
            } | arrays
    if not any(column_of(title).role == "time" for title in arrays):
        axes = (_igor_axis(each) for name, each in datasets.items() if column_of(name).role)
        arrays |= next(filter(None, axes), {})
    return arrays


def _values(title: str, dataset: h5py.Dataset, attributes: dict[str, Any]) -> Any:
    kind = text_of(attributes.get("matlab_class", ""))
    if kind == "char" and (dataset.size or 0) <= MOST_ROWS:  # it has a column for each text
        return np.array(["".join(map(chr, codes)) for codes in np.atleast_2d(dataset[()]).T])
    if dataset.shape is None or not is_small(title, dataset.shape, dataset.dtype.itemsize):
        return NO_COLUMN
    if kind == "cell":
        texts: list[Any] = [dataset.file[each] for each in dataset[()].ravel()]
        return np.array(
            [np.ravel(_values(title, each, _attributes(each)))[0] for each in texts], object
        )
    if kind in ("string", "table") and (is_meant(title) or kind == "table"):
        raise InputError("a MATLAB table or string is closed to other programs: use writetable")
    values = dataset[()]
    factor, offset = (
        next((attributes[key] for key in keys if key in attributes), usual)
        for keys, usual in ((FACTORS, 1), (OFFSETS, 0))
    )
    if dataset.dtype.kind not in "fiu" or not is_meant(title):
        return values
    if np.size(factor) != 1 or np.asarray([factor, offset]).dtype.kind not in "fiu":
        raise InputError(f"the scale or the offset of {title!r} is no single number")
    scaled = values if (factor, offset) == (1, 0) else values * float(factor) + float(offset)
    return (
        np.where(values == attributes["_fillvalue"], np.nan, scaled)
        if "_fillvalue" in attributes
        else scaled
    )


def _igor_axis(dataset: h5py.Dataset) -> dict[str, np.ndarray]:
    """Igor keeps a wave's x scaling as a step and a start, in the second row of an attribute."""
    attributes = _attributes(dataset)
    if (scaling := attributes.get("igorwavescaling")) is None or np.shape(scaling)[-1:] != (2,):
        return {}
    step, start = np.atleast_2d(scaling)[-1]
    unit = text_of(np.ravel(attributes.get("igorwavedimensionunits", ""))[0])
    if (step, start, unit) == (1, 0, ""):
        return {}
    is_time = (known := unit_named(unit)) is not None and known.dimension == "time"
    return {
        f"{'time' if is_time else 'x scaling'} ({unit})": start
        + step * np.arange(dataset.size or 0)
    }


def _attributes(node: h5py.Group | h5py.Dataset) -> dict[str, Any]:
    """The attributes by their names in small letters. An array of one value is that value."""
    values = {name.casefold(): value for name, value in node.attrs.items()}
    return {name: np.ravel(x)[0] if np.size(x) == 1 else x for name, x in values.items()}


def _titled(name: str, unit: Any) -> str:
    text = "" if unit is None else text_of(np.ravel(unit)[0])
    return f"{name} ({text})" if text else name

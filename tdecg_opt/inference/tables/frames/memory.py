"""A table that is not in a file: a pandas frame, or a mapping from titles to arrays."""

import datetime
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...._support.checks import is_quantity
from ....errors import InputError
from .arrays import grid_of
from .cells import Grid, check_row_count


def is_in_memory(table: object) -> bool:
    return isinstance(table, Mapping) or hasattr(table, "reset_index")


def memory_grid(table: Any) -> Grid:
    """A named index counts as a column, and so do the coordinates of an `xarray.Dataset`."""
    is_xarray = hasattr(type(table), "data_vars")
    if hasattr(table, "reset_index") and not is_xarray:
        check_row_count(len(table))
        table = table.reset_index(drop=not any(table.index.names))
        table = table.astype(object).where(table.notna(), "")
    columns: dict[str, Any] = {}
    for name, column in (table.variables if is_xarray else table).items():
        title = " ".join(map(str, name if isinstance(name, tuple) else [name])).strip()
        if is_xarray and column.attrs.get("units"):
            title += f" ({column.attrs['units']})"
        if title in columns:
            raise InputError(f"two columns have the title {title!r}")
        columns[title] = _cells(column.data if is_xarray else column)
    return grid_of(columns)


def _cells(column: Any) -> Any:
    """Whatever is more than a plain number becomes a text, with its unit or its error."""
    if is_quantity(column):
        numbers = column.magnitude if hasattr(column, "m_as") else column.value
        unit = f"{column.units:~D}" if hasattr(column, "m_as") else column.unit
        return np.char.add(np.asarray(_cells(numbers), str), f" {unit}".rstrip())
    if isinstance(column, list | tuple) or np.asarray(column).dtype.kind in "Om":
        return (
            np.array([_cell(each) for each in column], object)
            if np.iterable(column)
            else _cell(column)
        )
    return np.asarray(column)


def _cell(value: Any) -> Any:
    if is_quantity(value):
        return str(_cells(value))
    if hasattr(value, "std_dev"):  # a number of the package uncertainties
        return f"{value.nominal_value!r} ± {value.std_dev!r}"
    if isinstance(value, tuple | list) and len(value) == 2:  # the atoms of each spin
        return "{}+{}".format(*value)
    if isinstance(value, datetime.timedelta | np.timedelta64):
        return f"{np.timedelta64(value) / np.timedelta64(1, 's')} s"
    return "" if value is None else value

"""Aligned text for results."""

from collections.abc import Mapping, Sequence
from typing import Any

import equinox as eqx
import numpy as np


class Summarised(eqx.Module):
    """A result that a notebook shows as `print` does. Its `repr` stays safe for traced values."""

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


def summary(title: str, values: Mapping[str, Any]) -> str:
    """A title, and under it one name and value on each line."""
    width = max(map(len, values))
    return "\n".join([title, *(f"  {k:<{width}}  {_text(v)}" for k, v in values.items())])


def table(columns: Mapping[str, Sequence[Any] | Any]) -> str:
    """Right-aligned columns under their names."""
    cells = [[name, *map(_text, column)] for name, column in columns.items()]
    padded = [[cell.rjust(max(map(len, column))) for cell in column] for column in cells]
    return "\n".join("  " + "  ".join(row) for row in zip(*padded, strict=True))


def _text(value: Any) -> str:
    if isinstance(value, str | bool | int):
        return str(value)
    return ", ".join(f"{number:.7g}" for number in np.atleast_1d(np.asarray(value)))

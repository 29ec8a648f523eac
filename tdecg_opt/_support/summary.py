"""Aligned text for results, and HTML for notebooks."""

import dataclasses
import html
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import equinox as eqx
import numpy as np

from .tracing import is_traced


class Described(eqx.Module):
    """Something that a user builds. It prints as it would be typed."""

    def __repr__(self) -> str:
        fields = {f.name: getattr(self, f.name) for f in dataclasses.fields(self) if f.repr}
        given = (f"{name}={typed(value)}" for name, value in fields.items() if value is not None)
        return f"{type(self).__name__}({', '.join(given)})"


def typed(value: object) -> str:
    is_plain = eqx.is_array(value) and not is_traced(value)
    return repr(np.asarray(value).tolist() if is_plain else value)


class Table(NamedTuple):
    columns: Mapping[str, Any]


Section = str | Mapping[str, Any] | Table  # a sentence, named values, or a table


class Reported:
    """A result whose report is a title and then `Section`s. They give its text and its HTML."""

    def sections(self) -> list[Section]:
        raise NotImplementedError

    def __str__(self) -> str:
        title, *parts = self.sections()
        lines = [str(title)]
        for part in parts:
            if isinstance(part, Table):
                lines += ["", table(part.columns)] if len(lines) > 1 else [table(part.columns)]
            else:
                lines.append(f"  {part}" if isinstance(part, str) else summary("", part)[1:])
        return "\n".join(lines)

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        title, *parts = self.sections()
        return "".join([f"<h4>{html.escape(str(title))}</h4>", *map(_html, parts)])


class Summarised(eqx.Module, Reported):
    """Such a result that JAX can transform. Its `repr` stays safe for traced values."""

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


def _html(part: Section) -> str:
    def row(cells: Iterable[object], tag: str = "td") -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(_text(c))}</{tag}>" for c in cells) + "</tr>"

    if isinstance(part, str):
        return f"<p>{html.escape(part)}</p>"
    if isinstance(part, Table):
        rows = [row(part.columns, "th"), *map(row, zip(*part.columns.values(), strict=True))]
    else:
        rows = map(row, part.items())
    return f"<table>{''.join(rows)}</table>"


def summary(title: str, values: Mapping[str, Any]) -> str:
    """A title, and under it one name and value on each line."""
    width = max(map(len, values))
    return "\n".join([title, *(f"  {k:<{width}}  {_text(v)}" for k, v in values.items())])


def warnings_of(doubts: Sequence[str]) -> list[str]:
    """The sentences with which a report gives its doubts."""
    return [f"Warning: {doubt}." for doubt in doubts]


def plus_minus(value: float, error: float) -> str:
    """A value and its error, to two digits of the error."""
    if not 0 < error < np.inf:
        return _text(value)
    from uncertainties import ufloat  # only a report needs it

    return f"{ufloat(float(value), float(error)):.2uf}".replace("+/-", " ± ")


def with_errors(result: Any, *names: str) -> dict[str, Any]:
    """Some numbers of a result, each followed by its NAME_error."""
    pairs = (((n, getattr(result, n)), (f"{n}_error", result.error(n))) for n in names)
    return dict(entry for pair in pairs for entry in pair)


def joined(values: Mapping[str, Any]) -> dict[str, Any]:
    """The values, with each that has a NAME_error written as "value ± error"."""

    def text(value: Any, error: Any) -> Any:
        if np.ndim(value):
            return list(map(text, np.asarray(value), np.asarray(error)))
        return plus_minus(value, error)

    return {
        name: text(value, values[f"{name}_error"]) if f"{name}_error" in values else value
        for name, value in values.items()
        if name.removesuffix("_error") == name or name.removesuffix("_error") not in values
    }


def table(columns: Mapping[str, Sequence[Any] | Any]) -> str:
    """Right-aligned columns under their names."""
    cells = [[name, *map(_text, column)] for name, column in columns.items()]
    padded = [[cell.rjust(max(map(len, column))) for cell in column] for column in cells]
    return "\n".join("  " + "  ".join(row) for row in zip(*padded, strict=True))


def _text(value: object) -> str:
    if isinstance(value, str | bool | int):
        return str(value)
    return ", ".join(f"{number:.7g}" for number in np.atleast_1d(np.asarray(value)))

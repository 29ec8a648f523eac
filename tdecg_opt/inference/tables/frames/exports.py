"""The text formats of Igor Pro, LabVIEW and Mathematica, as plain rows under one row of titles."""

import itertools
import re

from ....errors import InputError
from ....model.units import unit_named
from ..meanings.titles import column_of
from .cells import Row
from .numbers import NumberReader, parse

_NAME = r"'[^']*'|[^\s,;]+"
_SCALE = rf'SetScale((?:/\w)*) +([xyd])[ ,]+([^,]+),([^,]+), *"([^"]*)", *((?:(?:{_NAME}),? *)+)'
_QUOTED = r"\"[^\"]*\"|'[^']*'"
_LIST = re.compile(rf"[{{\[]((?:{_QUOTED}|[^{{}}\[\]\"':])*+)[}}\]]")


def igor_rows(lines: list[str]) -> list[Row]:
    """An Igor text file. Its waves may stand side by side, or each in a block of its own."""
    waves: dict[str, list[tuple[int, str]]] = {}
    names, is_inside = [], False
    for number, line in enumerate(map(str.strip, lines), 1):
        if line in ("BEGIN", "END"):
            is_inside = line == "BEGIN"
        elif is_inside and line:
            cells = re.findall(r'"[^"]*"|[^\s,]+', line)
            if len(cells) != len(names):
                raise InputError(f"row {number}: it has {len(cells)} values for {len(names)} waves")
            for name, cell in zip(names, cells, strict=True):
                waves[name].append((number, "" if cell.upper() == "NAN" else cell.strip('"')))
        elif declared := re.match(r"WAVES(?: */\w+(?:=\([^)]*\))?)*(.*)", line):
            names = _wave_names(declared[1])
            if repeated := waves.keys() & names:
                raise InputError(f"row {number}: the wave {repeated.pop()!r} is there twice")
            waves |= {name: [] for name in names}
    if len({len(wave) for wave in waves.values()}) > 1:
        lengths = ", ".join(f"{name} has {len(wave)}" for name, wave in waves.items())
        raise InputError(f"the waves differ in length: {lengths}")

    titles, axes = {name: name for name in waves}, set()
    for flag, axis, first, second, unit, scaled in re.findall(_SCALE, "".join(lines)):
        if axis != "x" and unit:
            titles |= {name: f"{name} ({unit})" for name in _wave_names(scaled) if name in waves}
        elif axis == "x" and (unit or (first.strip(), second.strip()) != ("0", "1")):
            axes.add((flag.upper(), first.strip(), second.strip(), unit))
    has_time = any(column_of(title).role == "time" for title in titles.values())
    if axes and waves and not has_time:
        (flag, first, second, unit), *others = axes
        if others:
            raise InputError("the waves differ in their x scaling: add a wave for the time")
        is_time = (known := unit_named(unit)) is not None and known.dimension == "time"
        numbers = [number for number, _ in next(iter(waves.values()))]
        titles[""] = f"{'time' if is_time else 'x scaling'} ({unit})"
        waves[""] = list(zip(numbers, _axis(flag, first, second, len(numbers)), strict=True))
    points = zip(*(waves[name] for name in titles), strict=True)
    rows = [Row(point[0][0], [cell for _, cell in point]) for point in points]
    return [Row(1, list(titles.values())), *rows]


def _axis(flag: str, first: str, second: str, count: int) -> list[str]:
    """`second` is the step for /P, the last value for /I, and else a step beyond the last."""
    start, end = (NumberReader()("the x scaling", text).value for text in (first, second))
    step = end if "/P" in flag else (end - start) / max(1, count - ("/I" in flag))
    return [f"{start + k * step:.12g}" for k in range(count)]


def _wave_names(text: str) -> list[str]:
    return [name.strip("'") for name in re.findall(_NAME, text)]


def labview_rows(rows: list[Row]) -> list[Row]:
    """A LabVIEW measurement file. Each segment has its units in a header of its own."""
    kept, header, is_data = [], {}, False
    for row in rows:
        is_data = is_data and row.at(0) != "Channels"
        if row.at(0) == "X_Value":
            units = ["", *header.get("Y_Unit_Label", [])]
            pairs = itertools.zip_longest(row.cells, units[: len(row.cells)])
            kept.append(row._replace(cells=[f"{t} ({unit})" if unit else t for t, unit in pairs]))
            is_data = True
        elif is_data and any(row.cells):
            # Its axis may stand in the header alone. That may be the time, so it must not vanish.
            step = next(iter(header.get("Delta_X", [])), "")
            is_scaled = (cell := parse(step)) is not None and cell.value != 1
            kept.append(row._replace(cells=[row.at(0) or step * is_scaled, *row.cells[1:]]))
        elif not is_data:
            header[row.at(0)] = row.cells[1:]
    return kept


def list_rows(text: str) -> list[Row] | None:
    """Rows as lists in brackets, as Mathematica and Python write them; None for other text."""
    if not re.match(r"\s*[{\[]", text) or _LIST.sub("", text).strip("{}[], \t\r\n"):
        return None
    lists = (re.findall(rf"{_QUOTED}|[^,\s][^,]*", each) for each in _LIST.findall(text))
    return [Row(k, [cell.strip().strip("\"'") for cell in row]) for k, row in enumerate(lists, 1)]

"""The text formats of Igor Pro and LabVIEW, as plain rows under one row of titles."""

import re

from ...errors import InputError
from .cells import Row

_NAME = r"'[^']*'|[^\s,;]+"
_SCALE = rf'SetScale(?:/\w)* +([xyd]) +([^,]+),([^,]+), *"([^"]*)", *((?:(?:{_NAME}),? *)+)'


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

    titles = {name: name for name in waves}
    for axis, first, step, unit, scaled in re.findall(_SCALE, "".join(lines)):
        if axis != "x" and unit:
            titles |= {name: f"{name} ({unit})" for name in _wave_names(scaled) if name in waves}
        elif axis == "x" and waves and (unit or (first.strip(), step.strip()) != ("0", "1")):
            # It may be the time, so it must not vanish.
            titles["x"], rows = f"x scale ({unit})", next(iter(waves.values()))
            waves["x"] = [(number, step.strip()) for number, _ in rows]
    points = zip(*(waves[name] for name in titles), strict=True)
    rows = [Row(point[0][0], [cell for _, cell in point]) for point in points]
    return [Row(1, list(titles.values())), *rows]


def _wave_names(text: str) -> list[str]:
    return [name.strip("'") for name in re.findall(_NAME, text)]


def labview_rows(rows: list[Row]) -> list[Row]:
    """A LabVIEW measurement file. Each segment has its units in a header of its own."""
    kept, units, is_data = [], Row(0, []), False
    for row in rows:
        if row.at(0) == "Y_Unit_Label":
            units = row._replace(cells=["", *row.cells[1:]])
        elif row.at(0) == "X_Value":
            titles = [f"{t} ({units.at(k)})" if units.at(k) else t for k, t in enumerate(row.cells)]
            kept.append(row._replace(cells=titles))
        elif is_data and row.at(0) != "Channels":
            kept.append(row)
        is_data = row.at(0) == "X_Value" or (is_data and row.at(0) != "Channels")
    return kept

"""The verbs `read_measurements` and `read_shots`, in three steps.

A file becomes frames of cells (`frames`), their columns get meanings (`meanings`), and those give
the rows (`rows`). A table in memory enters as a frame.
"""

import contextlib
import dataclasses
import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ...errors import FileError, InputError
from ...model import Lab
from ...model.amounts import as_text
from ...observables import MeasuredShots
from ...runs import WIDTHS
from ..camera import Camera, camera_from
from ..data.imaged import Imaged
from ..data.rows import TABLE_QUANTITIES, Measured, Measurements, Source, case_of
from .frames.arrays import array_grids
from .frames.cells import Grid, check_row_count, read_bytes
from .frames.layout import Frame, check_alignment, frames_in, merit_of
from .frames.memory import is_in_memory, memory_grid
from .frames.text import text_grid
from .frames.workbook import workbook_grids
from .meanings.choices import IGNORE, Choices, Columns
from .meanings.columns import meanings_of
from .meanings.conditions import common_conditions, lab_in, varying_conditions
from .meanings.remarks import with_given_time, with_stated_time
from .meanings.times import NO_TIME
from .meanings.titles import naming
from .rows.measured import RowReader
from .rows.shots import STATISTICS, ShotReader, Wishes, holds_shots

Table = str | os.PathLike | Mapping[str, Any] | Any  # or a pandas frame


class _Table(NamedTuple):
    sheet: str
    points: list[Measured]
    description: str
    lacks_time: bool
    has_bare_times: bool


def read_measurements(
    path: Table,
    lab: Lab | None = None,
    quantities: Sequence[str] | None = None,
    sheet: str | None = None,
    resolution: float | str = 0.0,
    *,
    statistics: Sequence[str] | None = None,
    detection: float | None = None,
    camera: Camera | None = None,
    time: float | str | None = None,
    columns: Columns | None = None,
) -> Measurements:
    """Read a table with a row for each measured point, or for each atom of single shots.

    Its columns are `atoms` (3+3 or 6), `time` (inf for the long-time limit),
    `aspect_ratio` and `error`; or widths, `interaction_energy`, `separation_energy`, or
    `excitation_energy` beside its `level`, each with its error. A table of single shots has a row
    for each atom, with `shot`, `time`, `x`, `y` and perhaps `spin`. A column such as `field (G)` or
    `f_x (Hz)` that varies gives each row its `conditions`.

    The result is a list, whose `reading` says how the file was understood. The manual's page on
    tables has the details.

    Args:
        path: a file of text, xlsx, HDF5, MATLAB or npz; or a pandas frame, or a mapping of arrays.
        lab: the trap in Hz, which laboratory units need. By default the table's own.
        quantities: which to read. By default the aspect ratio, or if there is none, all widths.
        sheet: the name of the one to read. By default all that are visible and hold a table.
        resolution: this and `detection` are short forms for those of the `camera`.
        statistics: what to take from single shots: any of "ratio", "widths", "pairs" and "tilt".
            The rows then keep what the camera did to them, and a fit can free its numbers.
        camera: the one that took single shots. With a detection or a field of view, shots that miss
            atoms count too. A table of momentum widths needs its field of view alone.
        time: for each row that has none, such as "380us"; or inf. A fit refuses a row without one.
        columns: the title of the column for each meaning, where the titles do not say enough, as in
            `{"time (ms)": "TOF_2", "ignore": ["coil", "gain"]}`.
    Raises:
        FileError: for whatever is only partly understood, with its row or column.

    >>> table = {"atoms": "3+3", "TOF_2": [1, 5], "ratio": [1.3, 1.06], "error": 0.02}
    >>> read_measurements(table, columns={"time (1/ω)": "TOF_2"})[1]
    Measurement(atoms=(3, 3), time=5.0, aspect_ratio=1.06, error=0.02)
    """
    quantities = _checked("quantity", quantities, TABLE_QUANTITIES)
    statistics = _checked("statistic", statistics, STATISTICS)
    wishes = Wishes(quantities, camera_from(camera, resolution, detection), statistics)
    choices, doubts = Choices(columns), []
    with _frames_of(path, sheet, choices) as (frames, where):
        others = dataclasses.replace(wishes.camera, field_of_view=None)
        if (others != Camera() or statistics is not None) and not any(map(holds_shots, frames)):
            what = "a resolution is" if wishes.camera.resolution else "statistics and a camera are"
            raise InputError(f"{what} for single shots, and it holds none")
        leading = _leading(frames)
        varying = varying_conditions(leading)
        lab = lab or lab_in(leading, varying)
        common = common_conditions(leading, varying, lab)
        tables = _distinct(_tables(frames, leading, varying, lab, wishes, time, doubts))
    if lacks_time := any(table.lacks_time for table in tables):
        doubts.insert(0, f"it does not say when it was measured, so no fit takes it: {NO_TIME}")
    doubts = list(dict.fromkeys(doubts))[:10]
    for doubt in doubts:
        warnings.warn(f"{where}: {doubt}", stacklevel=2)
    points = [point for table in tables for point in table.points]
    sheets = ", ".join(dict.fromkeys(repr(table.sheet) for table in tables if table.sheet))
    name = f"{len(points):,} from {os.path.basename(where)}" + (
        f", sheet {sheets}" if sheets else ""
    )
    how = " | ".join(list(dict.fromkeys(table.description for table in tables))[:3])
    ignored = [title for title, meaning in choices.meanings.items() if meaning == IGNORE]
    how += f"; ignored: {', '.join(map(repr, ignored))}" if ignored else ""
    is_bare = any(table.has_bare_times for table in tables)
    source = Source(f"{name}: {how}", tuple(doubts), common, lab, lacks_time, is_bare)
    for point in points:
        vars(point)["source"] = source  # they are new, and checking each again would be slow
    return Measurements(points)


def read_shots(
    path: Table,
    lab: Lab | None = None,
    camera: Camera | None = None,
    *,
    sheet: str | None = None,
    time: float | str | None = None,
    columns: Columns | None = None,
) -> list[MeasuredShots]:
    """Read single shots for the observables: an entry for each atom number, time and conditions.

    The table and the arguments are as in `read_measurements`. Each entry goes to `density`,
    `relative_correlator` and their kin in place of a state.
    """
    wishes, found, doubts = Wishes(None, camera_from(camera, 0, None), ["widths"]), [], []
    with _frames_of(path, sheet, Choices(columns)) as (frames, where):
        if not (frames := list(filter(holds_shots, frames))):
            raise InputError("it holds no single shots, which need columns shot and x, or p_x")
        varying = varying_conditions(frames)
        lab = lab or lab_in(frames, varying)
        for frame in frames:
            found += ShotReader(_timed(frame, time, doubts), wishes, varying, lab, doubts).images()
    for doubt in list(dict.fromkeys(doubts))[:10]:
        warnings.warn(f"{where}: {doubt}", stacklevel=2)
    return found


@contextlib.contextmanager
def _frames_of(
    path: Table, sheet: str | None, choices: Choices
) -> Iterator[tuple[list[Frame], str]]:
    """The frames and the table's name, which any error gets too."""
    if isinstance(path, str | os.PathLike):
        data, where = read_bytes(path), os.fspath(path)
    elif is_in_memory(path):
        data, where = path, "the table"
    else:
        raise InputError(f"a table is a path, a pandas frame or a mapping, not {path!r:.80}")
    try:
        grids = list(map(choices.in_grid, _grids(data, choices)))
        choices.check_all_found()
        yield list(map(choices.in_frame, _frames(grids, sheet))), where
    except InputError as error:
        raise FileError(f"{where}: {error}") from error


def _timed(frame: Frame, time: float | str | None, doubts: list[str]) -> Frame:
    frame = with_stated_time(frame, doubts)
    return frame if time is None else with_given_time(frame, str(as_text(time, "time")))


def _within_view(row: Measured, camera: Camera, lab: Lab | None) -> Measured:
    """A momentum width of a table, as that of the atoms within the camera's field of view."""
    if camera.field_of_view is None or row.quantity not in WIDTHS[2:]:
        return row
    if lab is not None and not isinstance(camera.field_of_view, str):
        raise InputError('beside a table of widths, the field of view needs its unit, as in "7/um"')
    seen = camera.for_shots("momentum", 1.0, lab)
    numbers = row.atoms, row.time, row.quantity, row.value, row.error
    return Imaged(*numbers, seen, space="momentum", is_cut=True, conditions=row.conditions)


def _checked(kind: str, names: Sequence[str] | None, known: Sequence[str]) -> Sequence[str] | None:
    names = [names] if isinstance(names, str) else names
    for name in (name for name in names or () if name not in known):
        raise InputError(f"{kind} must be one of {', '.join(known)}, not {name!r}")
    return names


def _leading(frames: list[Frame]) -> list[Frame]:
    """The frames without lesser tables, such as a summary beside the data."""
    best = max(len(frame.roles) for frame in frames)
    return [frame for frame in frames if len(frame.roles) == best or holds_shots(frame)]


def _grids(data: Any, choices: Choices) -> list[Grid]:
    """One for each sheet of the bytes of a file; or that of a table in memory."""
    if not isinstance(data, bytes):
        return [memory_grid(data)]
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("it is an old or encrypted Excel file: save it as xlsx or CSV")
    if (grids := array_grids(data, choices.title)) is not None:
        return grids
    if data.startswith(b"PK\x03\x04"):
        return workbook_grids(data)
    return [text_grid(data, lambda grid: merit_of(choices.in_grid(grid)))]


def _frames(grids: list[Grid], sheet: str | None) -> list[Frame]:
    chosen = [g for g in grids if (not g.is_hidden if sheet is None else g.name == sheet)]
    if sheet is not None and not chosen:
        names = ", ".join(repr(grid.name) for grid in grids if grid.name) or "none"
        raise InputError(f"there is no sheet {sheet!r}; it has {names}")
    frames = [frame for grid in chosen for frame in frames_in(grid)]
    if not frames:
        hidden = ", ".join(repr(grid.name) for grid in grids if grid.is_hidden)
        hint = f"; the hidden sheet {hidden} is read only with --sheet" if hidden else ""
        raise InputError(
            f"no header names the columns atoms, aspect_ratio, error{hint}. Name each, as with "
            + naming("atoms")
        )
    check_row_count(sum(len(frame.rows) for frame in frames))
    for frame in frames if chosen[0].is_spaced else ():
        check_alignment(frame)
    return frames


def _tables(
    frames: list[Frame],
    leading: list[Frame],
    varying: set[str],
    lab: Lab | None,
    wishes: Wishes,
    time: float | str | None,
    doubts: list[str],
) -> list[_Table]:
    """A lesser table that cannot be read is left out."""
    tables = []
    for frame in frames:
        where, own = (
            (f"sheet {frame.sheet!r}, " if bool(frame.sheet) and len(frames) > 1 else ""),
            [],
        )
        is_lesser = all(frame is not other for other in leading)
        is_data = not frame.roles.isdisjoint(TABLE_QUANTITIES)
        if (is_lesser and not is_data) or not (frame.rows or frame is frames[0]):
            continue
        try:
            frame = _timed(frame, time, own)
            if holds_shots(frame):
                shots = ShotReader(frame, wishes, varying, lab, own)
                points, description, reader = shots.measurements(), shots.description(), shots.rows
            else:
                reader = RowReader(
                    frame, meanings_of(frame, wishes.quantities, varying, own), lab, own
                )
                points = [_within_view(row, wishes.camera, lab) for row in reader.points()]
                description = reader.description()
            lacks_time = reader.meanings.time is None and any(point.time for point in points)
            tables.append(
                _Table(frame.sheet, points, description, lacks_time, reader.has_bare_times)
            )
        except InputError as error:
            if not is_lesser or "error" in frame.roles:
                raise InputError(f"{where}{error}") from error
            own = [f"a table is left out, since {error}"]
        doubts += [where + doubt for doubt in dict.fromkeys(own)]
    if not tables:
        raise InputError("there are no rows below the header")
    return tables


def _distinct(tables: list[_Table]) -> list[_Table]:
    """Sheets that measure the same thing may be versions of each other, so they are not joined."""
    kept: list[_Table] = []
    owners: dict[tuple, str] = {}
    for table in tables:
        if any(table.points == other.points and table.sheet != other.sheet for other in kept):
            continue
        for point in table.points:
            key = case_of(point.atoms, point.conditions), point.time, point.quantity, point.level
            owner = owners.setdefault(key, table.sheet)
            if owner != table.sheet:
                raise InputError(
                    f"the sheets {owner!r} and {table.sheet!r} have rows for the same atoms and "
                    "time: choose one with --sheet, or put them on one sheet"
                )
        kept.append(table)
    return kept

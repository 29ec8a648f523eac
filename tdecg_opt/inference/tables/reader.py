"""The verb `read_measurements`: from a file, through its sheets and tables, to one list."""

import os
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...errors import FileError, InputError
from ...model import Lab
from ...model.amounts import as_text
from ...model.imaging import Imaging
from ..data.rows import TABLE_QUANTITIES, Measured, Measurements, Source, case_of
from .arrays import array_grids
from .blocks import Block, blocks_in, check_alignment, merit_of
from .cells import Grid, check_row_count, read_bytes
from .columns import plan_for
from .conditions import common_conditions, lab_in, varying_conditions
from .remarks import with_given_time, with_stated_time
from .rows import RowReader
from .shot_rows import STATISTICS, ShotReader, Wishes, holds_shots
from .text import text_grid
from .times import NO_TIME
from .workbook import workbook_grids


class _Table(NamedTuple):
    sheet: str
    points: list[Measured]
    description: str
    lacks_time: bool
    has_bare_times: bool


def read_measurements(
    path: str | os.PathLike,
    lab: Lab | None = None,
    quantities: Sequence[str] | None = None,
    sheet: str | None = None,
    resolution: float = 0.0,
    *,
    statistics: Sequence[str] | None = None,
    detection: float | None = None,
    time: float | str | None = None,
) -> Measurements:
    """Read a table with a row for each point: text, xlsx, or the arrays of an HDF5 or MATLAB file.

    Its columns are `atoms` (3+3 or 6), `time` (inf for the long-time limit),
    `aspect_ratio` and `error`; or widths, `interaction_energy`, `separation_energy`, or
    `excitation_energy` beside its `level`, each with its error. A table of single shots has a row
    for each atom, with `shot`, `time`, `x`, `y` and perhaps `spin`. A column such as `field (G)` or
    `f_x (Hz)` that varies gives each row its `conditions`.

    The result is a list, whose `reading` says how the file was understood. The manual's page on
    tables has the details.

    Args:
        lab: the trap in Hz, which laboratory units need. By default the table's own.
        quantities: which to read. By default the aspect ratio, or if there is none, all widths.
        sheet: the name of the one to read. By default all that are visible and hold a table.
        resolution: of single shots: the root-mean-square error of a coordinate, in its own unit.
        statistics: what to take from single shots: any of "ratio", "widths" and "pairs", which are
            the distances between opposite spins. The rows then keep their blur, and a fit has the
            parameter `resolution`.
        detection: the chance that an atom is seen. With one, shots that miss atoms count too, and a
            fit has the parameters `resolution` and `detection`.
        time: for each row that has none, such as "380us"; or inf. A fit refuses a row without one.

    Raises:
        FileError: for whatever is only partly understood, with its row or column.
    """
    quantities = _checked("quantity", quantities, TABLE_QUANTITIES)
    wishes = Wishes(
        quantities, resolution, _checked("statistic", statistics, STATISTICS), detection
    )
    if not 0 <= resolution < np.inf:
        raise InputError(f"resolution must be finite and not negative, not {resolution}")
    Imaging(resolution, detection)
    data, doubts = read_bytes(path), []
    try:
        blocks = _blocks(_grids(data), sheet)
        if (resolution or wishes.is_imaged) and not any(map(holds_shots, blocks)):
            what = "a resolution is" if resolution else "statistics and a detection are"
            raise InputError(f"{what} for single shots, and it holds none")
        leading = _leading(blocks)
        varying = varying_conditions(leading)
        lab = lab or lab_in(leading, varying)
        common = common_conditions(leading, varying, lab)
        given = None if time is None else str(as_text(time, "time"))
        tables = _distinct(_tables(blocks, leading, varying, lab, wishes, given, doubts))
    except InputError as error:
        raise FileError(f"{path}: {error}") from error
    if lacks_time := any(table.lacks_time for table in tables):
        doubts.insert(0, f"it does not say when it was measured, so no fit takes it: {NO_TIME}")
    doubts = list(dict.fromkeys(doubts))[:10]
    for doubt in doubts:
        warnings.warn(f"{path}: {doubt}", stacklevel=2)
    points = [point for table in tables for point in table.points]
    sheets = ", ".join(dict.fromkeys(repr(table.sheet) for table in tables if table.sheet))
    name = f"{len(points):,} from {os.path.basename(path)}" + f", sheet {sheets}" * bool(sheets)
    how = " | ".join(list(dict.fromkeys(table.description for table in tables))[:3])
    is_bare = any(table.has_bare_times for table in tables)
    source = Source(f"{name}: {how}", tuple(doubts), common, lab, lacks_time, is_bare)
    for point in points:
        vars(point)["source"] = source  # they are new, and checking each again would be slow
    return Measurements(points)


def _checked(kind: str, names: Sequence[str] | None, known: Sequence[str]) -> Sequence[str] | None:
    names = [names] if isinstance(names, str) else names
    for name in (name for name in names or () if name not in known):
        raise InputError(f"{kind} must be one of {', '.join(known)}, not {name!r}")
    return names


def _leading(blocks: list[Block]) -> list[Block]:
    """Without lesser tables, such as a summary beside the data."""
    best = max(len(block.roles) for block in blocks)
    return [block for block in blocks if len(block.roles) == best or holds_shots(block)]


def _grids(data: bytes) -> list[Grid]:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("it is an old or encrypted Excel file: save it as xlsx or CSV")
    if (grids := array_grids(data)) is not None:
        return grids
    return workbook_grids(data) if data.startswith(b"PK\x03\x04") else [text_grid(data, merit_of)]


def _blocks(grids: list[Grid], sheet: str | None) -> list[Block]:
    chosen = [g for g in grids if (not g.is_hidden if sheet is None else g.name == sheet)]
    if sheet is not None and not chosen:
        names = ", ".join(repr(grid.name) for grid in grids if grid.name) or "none"
        raise InputError(f"there is no sheet {sheet!r}; it has {names}")
    blocks = [block for grid in chosen for block in blocks_in(grid)]
    if not blocks:
        hidden = ", ".join(repr(grid.name) for grid in grids if grid.is_hidden)
        hint = f"; the hidden sheet {hidden} is read only with --sheet" * bool(hidden)
        raise InputError(f"no header names the columns atoms, aspect_ratio, error{hint}")
    check_row_count(sum(len(block.rows) for block in blocks))
    for block in blocks if chosen[0].is_spaced else ():
        check_alignment(block)
    return blocks


def _tables(
    blocks: list[Block],
    leading: list[Block],
    varying: set[str],
    lab: Lab | None,
    wishes: Wishes,
    time: str | None,
    doubts: list[str],
) -> list[_Table]:
    """A lesser table that cannot be read is left out."""
    tables = []
    for block in blocks:
        where, own = f"sheet {block.sheet!r}, " * (bool(block.sheet) and len(blocks) > 1), []
        is_lesser = all(block is not other for other in leading)
        is_data = not block.roles.isdisjoint(TABLE_QUANTITIES)
        if (is_lesser and not is_data) or not (block.rows or block is blocks[0]):
            continue
        try:
            block = with_stated_time(block, own)
            block = block if time is None else with_given_time(block, time)
            if holds_shots(block):
                shots = ShotReader(block, wishes, varying, lab, own)
                points, description, reader = shots.measurements(), shots.description(), shots.rows
            else:
                reader = RowReader(
                    block, plan_for(block, wishes.quantities, varying, own), lab, own
                )
                points, description = reader.points(), reader.description()
            lacks_time = reader.plan.time is None and any(point.time for point in points)
            tables.append(
                _Table(block.sheet, points, description, lacks_time, reader.has_bare_times)
            )
        except InputError as error:
            if not is_lesser or "error" in block.roles:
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

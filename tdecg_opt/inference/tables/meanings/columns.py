"""Which columns of a table are used for what, and whether the others may be left out."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from ....errors import InputError
from ...data.rows import ENERGIES, EXCITATION, TABLE_QUANTITIES
from ..frames.layout import Frame, is_text
from ..frames.numbers import parse
from .conditions import ADVICE as KNOWN_CONDITIONS
from .conditions import Condition, conditions_of
from .remarks import stated_atoms, with_remarks
from .times import NO_TIME, time_column
from .titles import Column, naming, only_one, rivals, unclear
from .uncertainty import ErrorColumns, errors_from

LEVEL = re.compile("(?:excited )?level(?: (?:index|number|no))?")
OF_LEVELS = re.compile(r"\b(?:levels?|parity|modes?|branch|line|peak|excited)\b")


class QuantityColumns(NamedTuple):
    """The columns of one quantity. Without `errors`, its own cells hold them."""

    quantity: str
    value: Column
    errors: ErrorColumns


class Meanings(NamedTuple):
    atoms: list[Column]  # one; or spin up and spin down; or none
    stated_atoms: str | None
    time: Column | None
    series: list[QuantityColumns]
    units: list[Column]
    unused: list[Column]
    conditions: list[Condition]
    level: Column | None = None  # of the excitation energies


def meanings_of(
    frame: Frame, wanted: Sequence[str] | None, varying: Collection[str], doubts: list[str]
) -> Meanings:
    columns = with_remarks(frame)
    atoms = _atoms([column for column in columns if column.role == "atoms"])
    stated = None if atoms else stated_atoms(frame)
    if not atoms and stated is None:
        raise _missing("atoms", columns)
    time = time_column(columns, frame)
    series = _series(frame, columns, wanted, doubts)
    units = [column for column in columns if column.role == "unit"]
    conditions = conditions_of(frame, varying)
    level = _level(columns) if any(each.quantity == EXCITATION for each in series) else None

    used = [
        *(columns[frame.columns.index(each.column)] for each in conditions),
        *atoms,
        time,
        level,
        *units,
        *(c for each in series for c in (each.value, *each.errors.columns)),
    ]
    doubts.extend(
        f"the label {group!r} over several titles is not understood, and is taken to change nothing"
        for group in dict.fromkeys(column.group for column in used if column and column.group)
    )
    unused = [c for c in columns if c not in used and any(row.at(c.position) for row in frame.rows)]
    needs_time = any(each.quantity not in ENERGIES for each in series)
    for column in unused:
        if column.is_condition and len(values := distinct_values(column, frame)) > 1:
            shown = ", ".join(values[:3]) + (", …" if len(values) > 3 else "")
            raise InputError(
                f"the column {column.title!r} varies ({shown}), but is not understood, and rows "
                "under different conditions make no common fit. Say what it holds, as with "
                f"{naming('field (G)', column.title)}; the conditions are {KNOWN_CONDITIONS}. "
                f"If it changes nothing, give {naming('ignore', column.title)}"
            )
        if time is None and needs_time and not (column.is_condition or column.is_count):
            _check_it_is_no_time(column, frame)
    return Meanings(atoms, stated, time, series, units, unused, conditions, level)


def _atoms(columns: list[Column]) -> list[Column]:
    by_spin = {
        spin: own
        for spin in (None, "each", "up", "down")
        if (own := [c for c in columns if c.spin == spin and not c.unknown])
    }
    if list(by_spin) == ["up", "down"]:
        return [only_one(own, "atoms") for own in by_spin.values()]
    return [only_one(next(iter(by_spin.values()), columns), "atoms")] if columns else []


def _level(columns: list[Column]) -> Column:
    """The one that says which level an excitation energy belongs to."""
    named = [c for c in columns if c.role is None and OF_LEVELS.search(c.words)]
    for column in (c for c in named if not LEVEL.fullmatch(c.words)):
        raise InputError(
            f"the column {column.title!r} may say which level was measured, but is not understood: "
            "number the levels in a column level, as tdecg spectrum does, and give --parity if "
            "they are counted within one"
        )
    if named[1:]:
        raise rivals(named[0], named[1], "level")
    if not named:
        raise InputError(
            "a line needs its level: add a column level, with its name or number in tdecg spectrum"
        )
    return named[0]


def _series(
    frame: Frame, columns: list[Column], wanted: Sequence[str] | None, doubts: list[str]
) -> list[QuantityColumns]:
    named = [q for q in TABLE_QUANTITIES if any(column.role == q for column in columns)]
    errors = _errors_by_owner(columns, named or ["aspect_ratio"])
    # A title that only begins like a quantity, with no unit and no error, is about something else.
    meant = {c.role for c in columns if not c.unknown or re.search(r"[(\[]", c.title)}
    present = [quantity for quantity in named if quantity in meant or errors[quantity]]
    if not wanted:
        # A ratio is made from the widths beside it, so taking both would count them twice.
        with_ratio = [
            "aspect_ratio",
            *(name for name in ENERGIES if errors[name] and name in present),
        ]
        wanted = present if present and "aspect_ratio" not in present else with_ratio
        if unused := [
            quantity for quantity in present if quantity not in wanted and errors[quantity]
        ]:
            doubts.append(
                f"only the aspect ratio is read, not {', '.join(unused)}: see --quantities"
            )

    def series(quantity: str) -> QuantityColumns:
        if quantity not in named:
            raise _missing(quantity, columns)
        value = only_one([column for column in columns if column.role == quantity], quantity)
        clear = [column for column in errors[quantity] if not column.unknown]
        strange = [c for c in errors[quantity] if c.unknown and not is_text(c, frame)]
        cells = (parse(row.at(value.position)) for row in frame.rows)
        if strange:
            raise unclear(strange[0], "error")
        if not clear and not any(cell and cell.error is not None for cell in cells):
            raise _missing(f"{quantity}_error".removeprefix("aspect_ratio_"), columns)
        counts = [c for c in columns if c.is_count and c.name in (None, "atoms", quantity)]
        counts = [column for column in counts if not is_text(column, frame)]
        return QuantityColumns(quantity, value, errors_from(clear, counts, doubts))

    return [series(quantity) for quantity in dict.fromkeys(wanted)]


def _errors_by_owner(columns: list[Column], present: list[str]) -> dict[str, list[Column]]:
    """A plain "error" belongs to the quantity before it; or to the ratio, if it is the only one."""
    found: dict[str, list[Column]] = {quantity: [] for quantity in TABLE_QUANTITIES}
    plain = [c for c in columns if c.role == "error" and c.name is None and not c.unknown]
    has_own = any(c.role == "error" and c.name == "aspect_ratio" for c in columns)
    is_shared = len(plain) == 1 and "aspect_ratio" in present and not has_own
    before, others = present[0], {word for c in columns if c.role is None for word in c.unknown}
    for column in columns:
        if column.role == "error" and (column.name or others.isdisjoint(column.unknown)):
            found[column.name or ("aspect_ratio" if is_shared else before)].append(column)
        elif column.role in present:
            before = column.role
    return found


def _check_it_is_no_time(column: Column, frame: Frame) -> None:
    """Name the column that may hold the times, in a table that seems to have none."""
    is_known = column.name in (*TABLE_QUANTITIES, "atoms") and not column.unknown
    is_index = not column.unknown or column.unknown == ("index",)
    if is_known or column.role == "error" or is_text(column, frame):
        return
    if not (is_index and all(row.at(column.position).isdecimal() for row in frame.rows)):
        name = (
            repr(column.title)
            if column.title
            else f"column {column.position + 1}, without a title,"
        )
        raise InputError(
            f"there is no time column, but {name} holds numbers. If those are the times, give "
            f"{naming('time (µs)', column.title or 'TITLE')}; if not, {NO_TIME}"
        )


def distinct_values(column: Column, frame: Frame) -> list[str]:
    texts = dict.fromkeys(filter(None, (row.at(column.position) for row in frame.rows)))
    return list({parse(text) or text: text for text in texts}.values())


def _missing(name: str, columns: list[Column]) -> InputError:
    titles = ", ".join(repr(column.title) for column in columns[:30])
    has_coordinates = any(re.match(r"(pos |p )?x\b", c.words) for c in columns)
    hint = f". Single shots need their numbers: {naming('shot')}" if has_coordinates else ""
    return InputError(
        f"the column {name} is missing; the header has {titles}. Name it with {naming(name)}{hint}"
    )

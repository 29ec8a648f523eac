"""The cells of an xlsx workbook, as its user sees them."""

import functools
import io
import posixpath
import re
import warnings
import zipfile
import zlib
from typing import IO, Any, NamedTuple
from xml.etree import ElementTree

from ....errors import InputError
from ....model.units import unit_named
from .cells import MOST_BYTES, NO_VALUE, Grid, Row, check_row_count
from .text import FAILED_CELL

MOST_UNPACKED_BYTES = 4 * MOST_BYTES
MOST_COLUMNS = 256


class Markup(NamedTuple):
    """What openpyxl does not tell of a sheet that it streams. Without streaming, one far cell
    that is only formatted costs it minutes and gigabytes."""

    hidden_rows: set[int]
    merged: list[str]  # ranges, such as "A2:A4"
    without_value: list[str]  # formulas, by their cells


def workbook_grids(data: bytes) -> list[Grid]:
    import openpyxl  # slow to import, and seldom needed

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # of styles and charts
            check_unpacked_size(archive)
            markups = _markups(archive)
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return [_grid(sheet, markups[sheet.title]) for sheet in book.worksheets]
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, LookupError, ValueError, OSError, SyntaxError) as error:
        raise InputError(f"it is damaged, or is not an xlsx file: {error}") from error


def check_unpacked_size(archive: zipfile.ZipFile) -> None:
    if sum(entry.file_size for entry in archive.infolist()) > MOST_UNPACKED_BYTES:
        raise InputError(f"it unpacks to more than the limit of {MOST_UNPACKED_BYTES / 1e6:.0f} MB")


def _grid(sheet: Any, markup: Markup) -> Grid:
    from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

    sheet.reset_dimensions()
    cells = {
        number: _trimmed(list(map(_shown, row[:MOST_COLUMNS])))
        for number, row in enumerate(sheet.iter_rows(), 1)
        if any(cell.value is not None for cell in row[:MOST_COLUMNS])
    }

    def put(number: int, column: int, text: str) -> None:
        row = cells.setdefault(number, [])
        row += [""] * (column - len(row))
        row[column - 1] = text

    for number, column in map(coordinate_to_tuple, markup.without_value):
        if column <= MOST_COLUMNS:
            put(number, column, NO_VALUE)
    for area in markup.merged:
        left, top, right, bottom = (edge or 1 for edge in range_boundaries(area))
        text = Row(top, cells.get(top, [])).at(left - 1)
        # A title across the sheet stays one cell. One beside others heads each of its columns.
        is_alone = sum(map(bool, cells.get(top, []))) == 1 and left == 1
        for number in filter(cells.__contains__, range(top, bottom + 1)):
            for column in range(left, (left if is_alone else min(right, MOST_COLUMNS)) + 1):
                put(number, column, text)

    def row(number: int) -> Row:
        own = cells[number]
        if own[0].startswith("#") and not FAILED_CELL.match(own[0]):
            own = [own[0].lstrip("# "), *own[1:]]
            return Row(number, own, ", ".join(own))
        return Row(number, own, is_hidden=number in markup.hidden_rows)

    return Grid(list(map(row, sorted(cells))), sheet.title, sheet.sheet_state != "visible")


def _trimmed(cells: list[str]) -> list[str]:
    """The row without the empty cells at its end."""
    return cells[: max(1, Row(0, cells).width)]


def _shown(cell: Any) -> str:
    """A cell's text in full precision, with the per cent sign or unit that its format shows."""
    if cell.value is None:
        return ""
    if cell.data_type == "n" and (unit := _unit_in(cell.number_format)):
        return f"{cell.value * 100:.15g}%" if unit == "%" else f"{cell.value} {unit.strip()}"
    return str(cell.value).strip()


@functools.cache
def _unit_in(number_format: str) -> str:
    """Only a bare % scales the number. One in quotes is text, and comes back with a space."""
    literal = r'"([^"]*)"|\\(.)'
    first = number_format.split(";")[0]
    if "%" in re.sub(literal, "", first):
        return "%"
    text = "".join(map("".join, re.findall(literal, first)))
    return f" {text}" if unit_named(text) else ""


def _markups(archive: zipfile.ZipFile) -> dict[str, Markup]:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    paths = {link.get("Id"): posixpath.join("/xl", link.get("Target", ""))[1:] for link in links}
    # Programs that cannot compute a formula write 0 for it, and ask for this.
    is_stale = any(_is_set(each, "fullCalcOnLoad") for each in book.iterfind("{*}calcPr"))
    markups = {}
    for sheet in book.iterfind("{*}sheets/{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        with archive.open(paths[link]) as file:
            markups[sheet.get("name", "")] = _markup(file, is_stale)
    return markups


def _markup(file: IO[bytes], is_stale: bool) -> Markup:
    found, number, filled = Markup(set(), [], []), 0, 0
    for _, element in ElementTree.iterparse(file):
        if element.tag.endswith("}mergeCell"):
            found.merged.append(element.attrib["ref"])
        elif element.tag.endswith("}row"):
            number, filled = int(element.get("r", number + 1)), filled + any(map(len, element))
            check_row_count(filled - 100)
            if _is_set(element, "hidden"):
                found.hidden_rows.add(number)
            for cell in element:
                if len(cell) and cell[0].tag.endswith("}f"):
                    value = cell.findtext("{*}v")
                    if (is_stale and value == "0") or not (value or cell.get("t") == "str"):
                        found.without_value.append(cell.attrib["r"])
            element.clear()
    return found


def _is_set(element: ElementTree.Element, name: str) -> bool:
    return element.get(name) in ("1", "true")

"""The cells of a text file."""

import csv
import io
import re
from collections.abc import Callable

from ...._support.files import decoded
from ....errors import InputError
from ....model.units import dimension_of, unit_named
from ..meanings.titles import column_of
from .cells import Grid, Row, check_row_count
from .exports import igor_rows, labview_rows, list_rows

SAMPLED_LINES = 500
# What a spreadsheet writes in a cell that it could not compute. It is no comment.
FAILED_CELL = re.compile(r'"?#(N/?[AVD]\b|[A-Z¡¿][A-Z/0]+[!?]|#+(?=[,;\t]\s*[\w.]))')
CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")  # which no text holds

Splitter = Callable[[str], list[str]]


def text_grid(data: bytes, merit: Callable[[Grid], tuple]) -> Grid:
    """The cells, by the delimiter that gives the first lines the highest `merit`."""
    text = decoded(data).replace("\ufeff", "").rstrip("\x1a\0")
    if CONTROL.search(text) or (data.strip() and not text):
        raise InputError("it is a binary file, but not xlsx, HDF5, MATLAB or npz: save it as CSV")
    if rows := list_rows(text):
        return Grid(rows)
    lines = io.StringIO(text, newline=None).readlines()
    check_row_count(len(lines) - SAMPLED_LINES)
    if text.startswith("IGOR"):
        return Grid(igor_rows(lines))
    remarks = next((k for k, line in enumerate(lines) if not line.startswith("#")), 0)
    sample = lines[: remarks + SAMPLED_LINES]
    return _grid(lines, max((*",;\t|", *_SPACED), key=lambda each: merit(_grid(sample, each))))


def _grid(lines: list[str], delimiter: str | Splitter) -> Grid:
    comments = {
        number: line.strip().lstrip("#%").strip()
        for number, line in enumerate(lines, 1)
        if re.match(r"\s*(#|% )", line) and not FAILED_CELL.match(line.lstrip())
    }
    # A quote in a comment must not swallow the rows below it.
    bare = ["\n" if number in comments else line for number, line in enumerate(lines, 1)]
    if isinstance(delimiter, str):
        reader = csv.reader(bare, delimiter=delimiter, skipinitialspace=True)
        try:
            rows = [Row(reader.line_num, [cell.strip() for cell in row]) for row in reader]
        except csv.Error:
            return Grid([])
    else:
        rows = [Row(number, delimiter(line)) for number, line in enumerate(bare, 1)]

    below = 0
    for index, row in reversed(list(enumerate(rows))):
        if row.number in comments:
            text = comments[row.number]
            rows[index] = Row(row.number, _comment_cells(text, delimiter, below), text)
        elif row.cells and row.cells[0].startswith("#") and not FAILED_CELL.match(row.cells[0]):
            cells = [row.cells[0].lstrip("# "), *row.cells[1:]]  # a comment in quotes
            rows[index] = Row(row.number, cells, ", ".join(cells))
        elif any(row.cells):
            below = len(row.cells)
    if lines and lines[0].startswith("LabVIEW Measurement"):
        rows = labview_rows(rows)
    if isinstance(delimiter, str):
        return Grid(rows)
    return Grid(_over_an_index(rows), is_spaced=True)


def _over_an_index(rows: list[Row]) -> list[Row]:
    """The rows, with an empty title over the index that pandas and R print without one."""
    head, *data = [row for row in rows if row.cells and row.comment is None] or [Row(0, [])]
    counts = ([str(k + first) for k in range(len(data))] for first in (0, 1))
    is_longer = data[1:] and all(len(row.cells) == len(head.cells) + 1 for row in data)
    if is_longer and [row.cells[0] for row in data] in counts:
        return [row._replace(cells=["", *row.cells]) if row is head else row for row in rows]
    return rows


def _comment_cells(text: str, delimiter: str | Splitter, width: int) -> list[str]:
    """A header in a comment need not have the delimiter of the `width` columns below it."""

    def split(by: str | Splitter) -> list[str]:
        if not isinstance(by, str):
            return by(text)
        cells = next(csv.reader([text[:10_000]], delimiter=by, skipinitialspace=True), [])
        return [cell.strip() for cell in cells]

    if not re.search(r"[^\W\deE]", text):  # a row of data that is left out
        return []
    ways = map(split, (*([delimiter] if isinstance(delimiter, str) else []), *",;\t", *_SPACED))
    return next((cells for cells in ways if len(cells) == width), None) or split(delimiter)


def _words(line: str) -> list[str]:
    """Split at spaces, but not inside quotes or brackets, before a unit, or around ±."""
    cells: list[str] = []
    joins_next = False
    for word in re.findall(r'"[^"]*"|(?:[(\[][^)\]]*[)\]]|\S)+', line.partition(" # ")[0]):
        is_link = word in ("±", "+/-", "+-", "/", "in", "of", "per")
        if cells and (joins_next or is_link or _continues(cells[-1], word)):
            cells[-1] += f" {word}"
        else:
            cells.append(word.strip('"'))
        joins_next = is_link
    return cells


def _continues(cell: str, word: str) -> bool:
    if word[0].isdigit() and "/" not in word:
        return False
    if word[0] in "([":
        return True
    if unit := unit_named(word):
        role = column_of(cell).role or ""
        return cell[-1:].isdigit() or unit.dimension == dimension_of(role)
    return f"{cell} {word}".casefold() in ("aspect ratio", "atom number", "expansion time")


def _words_without_signs(line: str) -> list[str]:
    """Split at spaces, for a value and its error under two titles, with ± between them."""
    return _words(re.sub(r"\s(±|\+/?-)\s", " ", line))


def _wide_gaps(line: str) -> list[str]:
    return re.split(r"\s{2,}|\t", line.strip())


_SPACED = (_words, _words_without_signs, _wide_gaps)

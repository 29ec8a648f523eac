"""The cells of a text file, in every way that it might be meant."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterator

from ...errors import InputError
from ...model.units import dimension_of, unit_named
from .cells import Grid, Row, check_row_count
from .exports import igor_rows, labview_rows, list_rows
from .headers import column_of

# Only a few letters of a header, such as µ and σ, depend on the code page.
CODE_PAGES = ("cp1252", "cp1253", "cp932", "gbk", "cp850", "mac_roman")
SAMPLED_LINES = 500
# What a spreadsheet writes in a cell that it could not compute. It is no comment.
FAILED_CELL = re.compile(r'"?#(N/?[AVD]\b|[A-Z¡¿][A-Z/0]+[!?]|#+(?=[,;\t]\s*[\w.]))')
CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")  # which no text holds

Splitter = Callable[[str], list[str]]


def text_grid(data: bytes, merit: Callable[[Grid], tuple]) -> Grid:
    """With the encoding and the delimiter that give its first lines the highest `merit`."""
    choices = []
    for text in _texts(data):
        if CONTROL.search(text := text.rstrip("\x1a\0")):
            continue
        if rows := list_rows(text):
            return Grid(rows)
        lines = io.StringIO(text, newline=None).readlines()
        check_row_count(len(lines) - SAMPLED_LINES)
        if text.startswith("IGOR"):
            return Grid(igor_rows(lines))
        remarks = next((k for k, line in enumerate(lines) if not line.startswith("#")), 0)
        for delimiter in (*",;\t|", *_SPACED):
            sample = _grid(lines[: remarks + SAMPLED_LINES], delimiter)
            choices.append((merit(sample), lines, delimiter))
    if not choices:
        raise InputError("it is a binary file, but not xlsx, HDF5, MATLAB or npz: save it as CSV")
    return _grid(*max(choices, key=lambda choice: choice[0])[1:])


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
    """As pandas and R print a table, the column that counts the rows has no title."""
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
    ways = map(split, (*[delimiter] * isinstance(delimiter, str), *",;\t", *_SPACED))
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
    """For a value and its error under two titles, with ± between them."""
    return _words(re.sub(r"\s(±|\+/?-)\s", " ", line))


def _wide_gaps(line: str) -> list[str]:
    return re.split(r"\s{2,}|\t", line.strip())


_SPACED = (_words, _words_without_signs, _wide_gaps)


def _texts(data: bytes) -> Iterator[str]:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encodings = ("utf-32",)
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ("utf-16",)
    elif b"\0" in data[:4]:
        encodings = ("utf-16-le", "utf-16-be")
    else:
        encodings = ("utf-8-sig", *CODE_PAGES)
    for encoding in encodings:
        try:
            yield data.decode(encoding).replace("\ufeff", "")
        except UnicodeDecodeError:
            continue
        if encoding == "utf-8-sig":  # no other encoding passes for it by chance
            return

"""The cells of a CSV, TSV or xlsx file, in every way that it might be meant."""

import codecs
import csv
import io
import os
import zipfile
from collections.abc import Iterator
from pathlib import Path

from ...errors import FileError

Row = tuple[int, list[str]]  # its number as an editor shows it, and its cells

# Only a few letters of a header, such as µ and σ, depend on the code page. The caller takes the
# first reading in which it understands the header.
CODE_PAGES = ("cp1252", "cp1253", "cp932", "gbk", "cp850")
DELIMITERS = ",;\t| "


def readings(path: str | os.PathLike) -> Iterator[list[Row]]:
    """The rows of each sheet, or of the text for each likely encoding and delimiter."""
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise FileError(f"cannot read {path}: {error.strerror}") from error
    if data.startswith(b"PK\x03\x04"):
        yield from _sheets(path, data)
    elif data.startswith(b"\xd0\xcf\x11\xe0"):
        raise FileError(f"{path} is an old or encrypted Excel file: save it as xlsx or CSV")
    else:
        for text in _texts(data):
            lines = io.StringIO(text.rstrip("\x1a\0"), newline=None).readlines()
            # A quote in a comment must not swallow the rows below it.
            lines = [
                "\n" if line.lstrip().startswith("#") and '"' in line else line for line in lines
            ]
            for delimiter in DELIMITERS:
                reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
                try:
                    yield [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
                except csv.Error:
                    continue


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


def _sheets(path: str | os.PathLike, data: bytes) -> list[list[Row]]:
    import openpyxl  # slow to import, and seldom needed

    try:
        book = openpyxl.load_workbook(io.BytesIO(data), data_only=True)
    except (zipfile.BadZipFile, KeyError, ValueError, OSError, SyntaxError) as error:
        raise FileError(f"{path} is damaged, or is not an xlsx file: {error}") from error
    return [
        [
            (number, ["" if cell is None else str(cell).strip() for cell in row])
            for number, row in enumerate(sheet.iter_rows(values_only=True), start=1)
        ]
        for sheet in book.worksheets
    ]

"""A file as rows of cells, and the limits on its size."""

import os
from typing import NamedTuple

from ....errors import FileError, InputError

MOST_ROWS = 200_000
MOST_BYTES = 50_000_000
NO_VALUE = "=formula"  # stands for a formula whose result the file does not hold


class Row(NamedTuple):
    number: int  # as an editor shows it
    cells: list[str]
    comment: str | None = None  # the text after its "#", if the whole row is a comment
    is_hidden: bool = False

    def at(self, position: int) -> str:
        return self.cells[position] if position < len(self.cells) else ""

    @property
    def width(self) -> int:
        """The number of cells up to the last that is not empty."""
        return max((k + 1 for k, cell in enumerate(self.cells) if cell), default=0)


class Grid(NamedTuple):
    """A text file, or one sheet of a workbook."""

    rows: list[Row]
    name: str = ""
    is_hidden: bool = False
    is_spaced: bool = False  # split at spaces, so that an empty cell leaves no trace


def read_bytes(path: str | os.PathLike) -> bytes:
    try:
        with open(path, "rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise FileError(f"cannot read {path}: {error.strerror}") from error
    if len(data) > MOST_BYTES:
        raise FileError(f"{path} is larger than the limit for a table, {MOST_BYTES / 1e6:.0f} MB")
    return data


def check_row_count(count: int) -> None:
    if count > MOST_ROWS:
        raise InputError(
            f"it has more rows than the limit of {MOST_ROWS:,}: average those of the same time"
        )

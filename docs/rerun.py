"""Runs the tutorials, and writes what they print and draw into the manual.

python docs/rerun.py [PAGE ...]
"""

import contextlib
import io
import re
import shutil
import sys
import tempfile
import textwrap
import warnings
from pathlib import Path

DOCS = Path(__file__).resolve().parent
PAGES = sorted(DOCS.glob("tutorials/*.md"))
BLOCK = re.compile(r"(?ms)^```python\n(.*?)^```\n(?:\n```text\n.*?^```\n)?")


def rerun(page: Path, folder: Path) -> str:
    """The page with a fresh output under each block. Its pictures go into the empty `folder`."""
    names: dict = {}

    def with_output(block: re.Match) -> str:
        with (
            contextlib.redirect_stdout(io.StringIO()) as printed,
            warnings.catch_warnings(record=True) as caught,
        ):
            warnings.simplefilter("always", UserWarning)
            exec(compile(block[1], page.name, "exec"), names)
        notes = (
            f"Warning: {each.message}" for each in caught if issubclass(each.category, UserWarning)
        )
        lines = [*(textwrap.fill(note, 100) for note in dict.fromkeys(notes)), printed.getvalue()]
        output = "\n".join(lines).strip("\n")
        return f"```python\n{block[1]}```\n" + f"\n```text\n{output}\n```\n" * bool(output)

    (folder / "data").symlink_to(DOCS.parent / "data")
    with contextlib.chdir(folder):
        return BLOCK.sub(with_output, page.read_text(encoding="utf-8"))


if __name__ == "__main__":
    for path in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        with tempfile.TemporaryDirectory() as scratch:
            path.write_text(rerun(path, Path(scratch)), encoding="utf-8")
            for picture in Path(scratch).glob("*.png"):
                shutil.copy(picture, DOCS / "figures")

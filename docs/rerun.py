"""Runs the tutorials, and stores what they print and draw in their notebooks.

python docs/rerun.py [NOTEBOOK ...]
"""

import sys
from pathlib import Path

import nbclient
import nbformat

NOTEBOOKS = sorted(Path(__file__).resolve().parent.glob("tutorials/*.ipynb"))


def rerun(path: Path) -> nbformat.NotebookNode:
    """The notebook with fresh outputs, from a kernel of its own."""
    notebook = nbformat.read(path, 4)
    return nbclient.execute(notebook, str(path.parent), record_timing=False, coalesce_streams=True)


if __name__ == "__main__":
    for path in [Path(name) for name in sys.argv[1:]] or NOTEBOOKS:
        nbformat.write(rerun(path), path)

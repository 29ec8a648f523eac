"""Which code this is. Checkpoints and the workers of a cluster must be of the same."""

import functools
import hashlib
from collections.abc import Iterable
from pathlib import Path

from .._version import __version__
from .native import PACKAGE, libraries


@functools.cache
def release() -> str:
    """The version and a digest of the source, since two checkouts may share a version."""
    files = [*sorted(PACKAGE.rglob("*.py")), *sorted(PACKAGE.rglob("*.csv"))]
    return f"{__version__} ({_digest(files)})"


@functools.cache
def kernel_build() -> str:
    """A digest of the compiled kernels that are in use."""
    return _digest(libraries().values())


def _digest(files: Iterable[Path]) -> str:
    return hashlib.sha256(b"".join(map(Path.read_bytes, files))).hexdigest()[:12]

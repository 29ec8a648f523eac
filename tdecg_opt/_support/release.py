"""Which code this is. Checkpoints and the workers of a cluster must be of the same."""

import functools
import hashlib
from pathlib import Path

from .._version import __version__


@functools.cache
def release() -> str:
    """The version and a digest of the source, since two checkouts may share a version."""
    return f"{__version__} ({digest_of('*.py', '*.csv')})"


@functools.cache
def digest_of(*patterns: str) -> str:
    """A checksum of the package's files with these names."""
    digest = hashlib.sha256()
    for pattern in patterns:
        for path in sorted(Path(__file__).parents[1].rglob(pattern)):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:12]

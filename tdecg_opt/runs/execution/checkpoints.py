"""A folder of checkpoints, each named by all that its contents depend on."""

import errno
import math
import os
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import jax
from jaxtyping import PyTree

from ..._support.files import read_arrays, write_arrays
from ...errors import FileError
from ..records import fingerprint

T = TypeVar("T")
SECONDS_BETWEEN_SAVES = 5.0
MOST_RECENT = 16


class Recent(dict[str, T]):
    """The results of the last few searches, since a job asks for the same one again."""

    def found(self, key: str, search: Callable[[], T]) -> T:
        result = self[key] if key in self else search()
        if len(self) >= MOST_RECENT:
            self.clear()
        self[key] = result
        return result


class Checkpoint:
    """Holds one tree of arrays. Without a folder it holds nothing."""

    def __init__(self, folder: str | os.PathLike | None, stage: str, *key: Any) -> None:
        self.path = None
        self.saved_at = -math.inf
        if folder is not None:
            try:
                Path(folder).mkdir(parents=True, exist_ok=True)
            except OSError as error:
                message = f"cannot keep checkpoints in {folder}: {error.strerror}"
                if error.errno not in (errno.ENOSPC, errno.EDQUOT):
                    raise FileError(message) from error
                warnings.warn(f"{message}; going on without checkpoints", stacklevel=2)
                return
            self.path = Path(folder, f"{stage}-{fingerprint(*key)}.h5")

    def load(self, fresh: T) -> T:
        """What was saved, in the structure of `fresh`; or else `fresh` itself."""
        if self.path is None or not self.path.exists():
            return fresh
        try:
            entries = read_arrays(self.path, "checkpoint", 1)
        except FileError as error:
            warnings.warn(f"{error}; starting that stage again", stacklevel=2)
            return fresh
        leaves = [entries[str(k)] for k in range(len(entries))]
        return jax.tree.unflatten(jax.tree.structure(fresh), leaves)

    def save(self, tree: PyTree) -> None:
        if self.path is None:
            return
        leaves = {str(k): leaf for k, leaf in enumerate(jax.tree.leaves(tree))}
        try:
            write_arrays(self.path, "checkpoint", 1, leaves)
        except FileError as error:  # a full disk must not end the run that it was to protect
            cause = str(error).rpartition(": ")[2]
            message = f"cannot write in {self.path.parent}: {cause}; going on without checkpoints"
            warnings.warn(message, stacklevel=1)
            self.path = None
        self.saved_at = time.monotonic()

    @property
    def is_due(self) -> bool:
        return self.path is not None and time.monotonic() - self.saved_at > SECONDS_BETWEEN_SAVES

    def save_if_due(self, tree: PyTree) -> None:
        if self.is_due:
            self.save(tree)

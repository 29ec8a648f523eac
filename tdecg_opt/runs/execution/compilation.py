"""Compiled code on the disk, since most of a short job's time is compilation."""

import hashlib
import os
import platform
import re
import shutil
import warnings
from pathlib import Path

import jax

from ..._support.files import cache_home

MOST_BYTES = 500e6  # a folder of our own that has grown past this is emptied


def compile_quickly() -> None:
    """Halve the time in which XLA compiles small operations, of which a command has a hundred.

    It counts only before JAX's first array. XLA aborts on a flag that it lacks, so the flags go
    only to the versions that are known to have them.
    """
    if jax.__version__.startswith("0.10."):
        flags = "--xla_cpu_use_fusion_emitters=false --xla_cpu_parallel_codegen_split_count=1"
        os.environ.setdefault("XLA_FLAGS", flags)


def keep_compiled(folder: str | os.PathLike | None = None) -> Path | None:
    """Let later processes reuse what JAX compiles in this one. Call it first; every command does.

    Args:
        folder: by default JAX_COMPILATION_CACHE_DIR; or else one in `~/.cache/tdecg-opt`.

    Returns:
        The folder; or None, if the disk has no room for it.
    """
    folder = folder or jax.config.values["jax_compilation_cache_dir"] or _own_folder()
    if folder is None:
        return None
    jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    # An entry that cannot be read or written is compiled anew, which changes nothing but the time.
    warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
    return Path(folder)


def _own_folder() -> Path | None:
    """One for each kind of processor, since the nodes of a cluster may share a home."""
    try:
        features = re.findall(r"(?m)^(?:flags|Features).*", Path("/proc/cpuinfo").read_text())[:1]
    except OSError:
        features = []
    kind = hashlib.sha256(repr((platform.machine(), features)).encode()).hexdigest()[:12]
    try:
        folder = cache_home() / f"compiled-{kind}"
        if sum(entry.stat().st_size for entry in folder.glob("*")) > MOST_BYTES:
            shutil.rmtree(folder)
        folder.mkdir(parents=True, exist_ok=True)
        return folder if shutil.disk_usage(folder).free > MOST_BYTES else None
    except OSError:
        return None

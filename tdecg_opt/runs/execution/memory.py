"""How much memory there is."""

import os
from pathlib import Path

from ...errors import TooLargeError


def check_memory(what: str, needed: float) -> None:
    if needed > (available := memory_available()):
        raise TooLargeError(
            f"{what} needs about {needed / 1e9:,.0f} GB of memory, and there are "
            f"{available / 1e9:.0f}: take fewer"
        )


def memory_available() -> int:
    """The machine's memory, or the container's limit if that is less."""
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        path = Path("/sys/fs/cgroup", name)
        if os.access(path, os.R_OK) and (text := path.read_text().strip()).isdecimal():
            limits.append(int(text))
    return min(limits)

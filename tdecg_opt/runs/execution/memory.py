"""How much memory there is."""

import os
import resource
from collections.abc import Iterator
from pathlib import Path

from ...errors import TooLargeError

OWN_GROUPS, GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def check_memory(what: str, needed: float) -> None:
    if needed > (available := memory_available()):
        raise TooLargeError(
            f"{what} needs about {needed / 1e9:,.0f} GB of memory, and there are "
            f"{available / 1e9:.0f}: take fewer"
        )


def memory_available() -> int:
    """The machine's memory; or less, if a container, a batch job or `ulimit` allows no more."""
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), *_group_limits()]
    own = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    return min([*limits, *(limit for limit in own if limit > 0)])


def _group_limits() -> Iterator[int]:
    """The limits of this process's control group and of each above it, on Linux."""
    lines = OWN_GROUPS.read_text().splitlines() if OWN_GROUPS.exists() else []
    for _, controllers, group in (line.split(":", 2) for line in lines):
        if controllers and "memory" not in controllers.split(","):
            continue
        top = GROUPS / "memory" if controllers else GROUPS
        own = Path(group.lstrip("/"))
        for folder in (own, *own.parents):
            path = top / folder / ("memory.limit_in_bytes" if controllers else "memory.max")
            if os.access(path, os.R_OK) and (text := path.read_text().strip()).isdecimal():
                yield int(text)

"""How much memory a job needs, and how much there is."""

import os
from pathlib import Path

from ...errors import TooLargeError
from ...model import System

# For each entry of the metric, from the peak memory of 3+3 atoms with 48 and 100 Gaussians.
BYTES_IN_A_STEP = 8 * 16  # complex matrices
BYTES_IN_A_GROUND_STATE = 8 * 8  # real ones


def memory_needed(system: System, basis: int, is_moving: bool) -> int:
    """The bytes that the matrices of a time step take; or else those of the ground state."""
    each = BYTES_IN_A_STEP if is_moving else BYTES_IN_A_GROUND_STATE
    return each * (basis * system.parameters) ** 2


def check_memory(system: System, basis: int, is_moving: bool) -> None:
    needed, available = memory_needed(system, basis, is_moving), memory_available()
    if needed > available:
        raise TooLargeError(
            f"a basis of {basis} Gaussians for {system.label} atoms needs about "
            f"{needed / 1e9:,.0f} GB of memory, and there are {available / 1e9:.0f}: take fewer"
        )


def memory_available() -> int:
    """The machine's memory, or the container's limit if that is less."""
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        path = Path("/sys/fs/cgroup", name)
        if os.access(path, os.R_OK) and (text := path.read_text().strip()).isdecimal():
            limits.append(int(text))
    return min(limits)

"""The response surfaces that come with the package. cli/shipped_surfaces.py makes them."""

import functools
from pathlib import Path

from .surface import Surface, load_surface


@functools.cache
def any_trap_surface() -> Surface:
    """1+1 to 6+6, released from any trap whose frequencies are within a factor of 4.

    It holds ln(kF a2D) from 0.5 to 3.5, or beyond six atoms from 0.8, and r_e ω from −0.4 to −0.05,
    however the interaction is stated, at all times.

    >>> import tdecg_opt as td
    >>> print(any_trap_surface()(td.Model((1, 1), td.Lab(1280, 3380).trap), [5.0])[0])
    0.677
    """
    return load_surface(Path(__file__).with_name("any_trap_surface.h5"))


@functools.cache
def paper_surface() -> Surface:
    """1+1, 2+2 and 3+3 in the paper's trap, for ln(kF a2D) from 0.8 to 1.5 and r_e near −0.2."""
    return load_surface(Path(__file__).with_name("paper_surface.h5"))

"""The response surface that comes with the package, and how it is made."""

import functools
from pathlib import Path
from typing import Any

from ...model import Model
from ...simulation import simulate
from .builder import build_surface
from .surface import Surface, load_surface

RANGES = {"ln_kf_a": (0.8, 1.5), "effective_range": (-0.3, -0.1)}
COMMAND = "tdecg surface --paper --out tdecg_opt/inference/surfaces/paper_surface.h5"


@functools.cache
def paper_surface() -> Surface:
    """1+1, 2+2 and 3+3 in the paper's trap, for ln(kF a2D) from 0.8 to 1.5 and r_e near −0.2."""
    return load_surface(Path(__file__).with_name("paper_surface.h5"))


def build_paper_surface(**options: Any) -> Surface:
    """About two hours on one core. The options are `cache`, `executor` and `progress`."""
    two = build_surface(Model((1, 1)), RANGES, (4, 2), **options)
    four = build_surface(Model((2, 2)), RANGES, (3, 2), **options)
    # The first two checks are the sides of the default derivative, so one cache serves both.
    checks = [(1.15 - 0.1, -0.2), (1.15 + 0.1, -0.2), (0.95, -0.27)]
    references = [simulate(Model((3, 3)), [0, 1, 2, 5, 10, 20, 30], basis=48, **options)]
    six = build_surface(
        Model((3, 3)),
        RANGES,
        (2, 1),
        basis=40,
        checks=checks,
        references=references,
        range_basis=32,
        **options,
    )
    return Surface(two.sheets + four.sheets + six.sheets, COMMAND)

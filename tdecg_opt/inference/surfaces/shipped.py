"""The response surfaces that come with the package, and how they are made."""

import functools
from pathlib import Path
from typing import Unpack

from ...model import Model
from ...simulation import simulate
from ...simulation.options import RunningOptions
from .builder import USUAL_TIMES, build_surface
from .interpolant import Sheet
from .scaled_sheet import WALKERS
from .surface import Surface, load_surface
from .survey import Level, Survey, sample_of, samples_in

RANGES = {"ln_kf_a": (0.8, 1.5), "effective_range": (-0.3, -0.1)}
COMMAND = "tdecg surface --paper --out tdecg_opt/inference/surfaces/paper_surface.h5"
ANY_TRAP_COMMAND = "tdecg surface --any-trap --out tdecg_opt/inference/surfaces/any_trap_surface.h5"
_walked = functools.partial(Level, walkers=4096)
SURVEYS = (
    Survey((1, 1), (Level(56, 16), Level(8, 16, 0.14), Level(4, 12)), (Level(16, 16),), end=30),
    Survey(
        (2, 2),
        (Level(48, 24), Level(6, 24, 0.14), Level(6, 16)),
        (Level(24, 24), Level(4, 24, 0.14)),
    ),
    Survey(
        (3, 3),
        (
            *(Level(40, 16), Level(4, 32, 0.14), Level(40, 32)),
            *(_walked(8), _walked(8, sigma=0.14), _walked(2, sigma=0.07)),
        ),
        (_walked(16), _walked(1, sigma=0.14)),
    ),
    Survey((4, 4), (), (_walked(31), _walked(2, sigma=0.14)), lowest=0.79),
    Survey((5, 5), (), (_walked(30), _walked(2, sigma=0.14)), lowest=0.79),
)
PAPER_LADDER = (16, 20, 28, 40, 44, 48)  # of 3+3, whose runs at the paper's point join its survey
JUDGED_TIMES = (0, 0.5, 1, 1.75, 2.5, 3.5, 5, 7.5, 10, 10.5)


@functools.cache
def any_trap_surface() -> Surface:
    """1+1 to 5+5, released from any trap whose frequencies are within a factor of 4.

    It holds ln(kF a2D) from 0.5 to 3.5, or for 4+4 and 5+5 from 0.8, and r_e ω from −0.4 to −0.05,
    however the interaction is stated, at all times.

    >>> import tdecg_opt as td
    >>> print(any_trap_surface()(td.Model((1, 1), td.Lab(1280, 3380).trap), [5.0])[0])
    0.677
    """
    return load_surface(Path(__file__).with_name("any_trap_surface.h5"))


def build_any_trap_surface(**options: Unpack[RunningOptions]) -> Surface:
    """About ten hours on one core."""
    ladder = [simulate(Model((3, 3)), USUAL_TIMES, basis, **options) for basis in PAPER_LADDER]
    known = paper_surface().sheet(Model((3, 3)))
    assert isinstance(known, Sheet)
    beside = samples_in(known)[1:]  # its first run is on the ladder
    others = {(3, 3): [*map(sample_of, ladder), *beside]}
    for atoms in (4, 4), (5, 5):  # these give Monte Carlo's own error too
        method = Level(1, walkers=WALKERS).method
        others[atoms] = [sample_of(simulate(Model(atoms), JUDGED_TIMES, method=method, **options))]
    sheets = (survey.build(others.get(survey.atoms, ()), **options) for survey in SURVEYS)
    return Surface(tuple(sheets), ANY_TRAP_COMMAND)


@functools.cache
def paper_surface() -> Surface:
    """1+1, 2+2 and 3+3 in the paper's trap, for ln(kF a2D) from 0.8 to 1.5 and r_e near −0.2."""
    return load_surface(Path(__file__).with_name("paper_surface.h5"))


def build_paper_surface(**options: Unpack[RunningOptions]) -> Surface:
    """About an hour and a half on one core."""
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

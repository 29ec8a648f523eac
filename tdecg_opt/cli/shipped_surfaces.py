"""The runs from which `tdecg surface` makes the two surfaces that come with the package."""

from typing import Unpack

from ..gaussians import CorrelatedGaussians
from ..inference import Surface, build_surface, paper_surface
from ..inference.surfaces.builder import USUAL_TIMES
from ..inference.surfaces.polynomial_sheet import PolynomialSheet
from ..inference.surfaces.scaled_sheet import SIGMA, WALKERS
from ..inference.surfaces.survey import Level, Survey, sample_of, samples_in
from ..model import Model
from ..monte_carlo import MonteCarlo
from ..simulation import simulate
from ..simulation.options import RunningOptions

RANGES = {"ln_kf_a": (0.8, 1.5), "effective_range": (-0.3, -0.1)}
COMMAND = "tdecg surface --paper --out tdecg_opt/inference/surfaces/paper_surface.h5"
ANY_TRAP_COMMAND = "tdecg surface --any-trap --out tdecg_opt/inference/surfaces/any_trap_surface.h5"


def _gaussians(places: int, basis: int, sigma: float = SIGMA) -> Level:
    return Level(places, CorrelatedGaussians(basis), sigma)


def _walked(places: int, sigma: float = SIGMA) -> Level:
    return Level(places, MonteCarlo(4096), sigma)


def _light(places: int) -> tuple[Level, ...]:
    """Many places with few walkers each interpolate better than the reverse."""
    return Level(places, MonteCarlo(2048)), Level(2, MonteCarlo(2048), 0.14)


SURVEYS = (
    Survey(
        (1, 1),
        (_gaussians(56, 16), _gaussians(8, 16, 0.14), _gaussians(4, 12)),
        (_gaussians(16, 16),),
        end=30,
    ),
    Survey(
        (2, 2),
        (_gaussians(48, 24), _gaussians(6, 24, 0.14), _gaussians(6, 16)),
        (_gaussians(24, 24), _gaussians(4, 24, 0.14)),
        _light(20),
    ),
    Survey(
        (3, 3),
        (
            *(_gaussians(40, 16), _gaussians(4, 32, 0.14), _gaussians(40, 32)),
            *(_walked(8), _walked(8, sigma=0.14), _walked(2, sigma=0.07)),
        ),
        (_walked(16), _walked(1, sigma=0.14)),
        _light(26),
    ),
    Survey((4, 4), (), _light(56), _light(56), lowest=0.79),
    Survey((5, 5), (), (_walked(30), _walked(2, sigma=0.14)), _light(24), lowest=0.79),
    Survey((6, 6), (), _light(42), _light(42), lowest=0.79),
)
PAPER_LADDER = (16, 20, 28, 40, 44, 48)  # of 3+3, whose runs at the paper's point join its survey
JUDGED_TIMES = (0, 0.5, 1, 1.75, 2.5, 3.5, 5, 7.5, 10, 10.5)


def build_any_trap_surface(**options: Unpack[RunningOptions]) -> Surface:
    """About twelve hours on one core."""
    ladder = [simulate(Model((3, 3)), USUAL_TIMES, basis, **options) for basis in PAPER_LADDER]
    known = paper_surface().sheet(Model((3, 3)))
    assert isinstance(known, PolynomialSheet)
    beside = samples_in(known)[1:]  # its first run is on the ladder
    others = {(3, 3): [*map(sample_of, ladder), *beside]}
    for atoms in (4, 4), (5, 5), (6, 6):  # these give Monte Carlo's own error too
        method = MonteCarlo(WALKERS)
        others[atoms] = [sample_of(simulate(Model(atoms), JUDGED_TIMES, method=method, **options))]
    sheets = (survey.build(others.get(survey.atoms, ()), **options) for survey in SURVEYS)
    return Surface(tuple(sheets), ANY_TRAP_COMMAND)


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

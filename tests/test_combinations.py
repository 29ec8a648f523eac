"""The manual's table of what works with what."""

import re
from pathlib import Path

import pytest

import tdecg_opt as td

PAGE = (Path(__file__).parents[1] / "docs/scaling.md").read_text(encoding="utf-8")
TABLE = re.search(r"(?s)## What works with what.*?\|---.*?\n(.*?)\n\n", PAGE)[1]
ROWS = {row[0]: row[1:3] for row in (line.strip("| ").split(" | ") for line in TABLE.splitlines())}
SMALL = td.CorrelatedGaussians(6), td.MonteCarlo(512, ansatz=1)
SOFT = {"interaction": td.DoubleGaussian(3, 0, 0.3)}
TWEEZER, RAMP = td.Tweezer(0.7, 1.5, 30), td.Protocol(trap=td.Ramp(0, 0.1))


def flight(method, atoms=(1, 1), **model):
    return td.simulate(td.Model(atoms, **SOFT | model), [0.2], method=method)


def state(method, **model):
    return flight(method, **model).states[0]


JOBS = {
    "a line, or space": lambda m: flight(m, trap=td.Trap(1)),
    "unequal spin numbers": lambda m: flight(m, (2, 1), parity="x"),
    "an odd state of equal spin numbers": lambda m: flight(m, parity="x"),
    "a tweezer": lambda m: flight(m, trap=TWEEZER),
    "a protocol": lambda m: flight(m, protocol=RAMP),
    "a spectrum": lambda m: td.spectrum(td.Model((1, 1), **SOFT), 2, method=m),
    "the states of a spectrum": lambda m: td.spectrum(td.Model((1, 1), **SOFT), 2, method=m).states,
    "a level or a mixture, with a protocol": lambda m: flight(
        m, fidelity=0.8, parity="even", protocol=RAMP
    ),
    "a level or a mixture, in a tweezer and with a protocol": lambda m: flight(
        m, trap=TWEEZER, fidelity=0.8, parity="even", protocol=RAMP
    ),
    "maps and close pairs of a level or a mixture": lambda m: td.close_pairs(
        state(m, level=1, parity="even"), 1.0
    ),
    "maps in both spaces, and the one-body matrix": lambda m: td.density(
        state(m), [0], [0], "momentum"
    ),
    "shots in momentum": lambda m: td.sample(state(m), 50, "momentum"),
    "overlaps, the flow and the two-body matrix": lambda m: td.flow_slopes(state(m)),
}


def test_each_row_has_its_job():
    assert list(ROWS) == list(JOBS)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::tdecg_opt.AccuracyWarning")  # such small sizes
@pytest.mark.parametrize("column", [0, 1], ids=["gaussians", "monte-carlo"])
@pytest.mark.parametrize("row", JOBS)
def test_a_job_runs_or_is_refused_as_the_table_says(row, column):
    if ROWS[row][column].startswith("yes"):
        assert JOBS[row](SMALL[column]) is not None
    else:
        with pytest.raises(td.InputError, match=r"MonteCarlo|Gaussians"):
            JOBS[row](SMALL[column])

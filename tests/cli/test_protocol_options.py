from pathlib import Path

import numpy as np
import pytest

from tdecg_opt.gaussians.settings import BYTES_IN_A_STEP

IDEAL = "expand --atoms 1+1 --trap 1,1 --potential 0,0,0.1 --basis 1 --times 0,0.3,1 --json"


@pytest.mark.parametrize("option", ["--final-trap 2,0", "--protocol quench.toml"])
def test_a_quench(option, tdecg, result_of):
    Path("quench.toml").write_text("omega_x = 2\nomega_y = 0")
    found, t = result_of(tdecg(f"{IDEAL} {option}")), np.array([0, 0.3, 1])
    wanted = np.cos(2 * t) ** 2 + np.sin(2 * t) ** 2 / 4, 1 + t**2
    np.testing.assert_allclose(2 * np.square([found["width_x"], found["width_y"]]), wanted, 1e-6)


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("--final-trap 1", "2 numbers"),
        ("--final-trap=-1,1", "makes omega_x -1"),
        ("--protocol none.toml", "cannot read none.toml"),
        ("--protocol none.toml --final-trap 1,1", "not both"),
    ],
)
def test_bad_options(option, message, tdecg):
    status, _, errors = tdecg(f"{IDEAL} {option}")
    assert status == 2 and message in errors and errors.count("\n") == 1


def test_an_estimate_runs_nothing(tdecg, result_of):
    found = result_of(tdecg("estimate --atoms 3+3 --basis 100 --times 10 --json"))
    assert found["memory"] > 3100**2 * BYTES_IN_A_STEP
    assert found["total"] > found["ground_state"] + found["steps"] * found["step"] > 0

"""Fresh runs of interacting atoms. The methods share only the model, so each checks the other."""

import numpy as np
import pytest

import tdecg_opt as td

pytestmark = pytest.mark.filterwarnings("ignore:.*has an error of up to")
ENERGIES = ("relative_energy", "release_energy", "contact")
WIDTHS = ("aspect_ratio", "width_x", "width_y", "momentum_width_x", "momentum_width_y")


def assert_agree(first, second, names):
    for name in names:
        misses = np.abs(getattr(first, name) - getattr(second, name))
        assert np.all(misses < 3 * np.hypot(first.error(name), second.error(name))), name


def test_four_atoms_fly_alike():
    model, times = td.Model((2, 2), td.Trap(0.7, 1.5), td.Scattering(1.3, -0.15)), [0, 1, 3]
    gaussians = td.simulate(model, times)
    walked = td.simulate(model, times, method=td.MonteCarlo(2048, ansatz=1))
    assert_agree(gaussians.ground, walked.ground, ENERGIES)
    assert_agree(gaussians, walked, WIDTHS)
    # The errors must be small enough to show a flight that is a few per cent too slow.
    error = np.hypot(gaussians.error("width_y"), walked.error("width_y"))
    assert np.all(3 * error < 0.035 * gaussians.width_y)


def test_six_atoms_relax_alike():
    model = td.Model((3, 3))
    gaussians = td.ground_state(model, basis=16)
    walked = td.ground_state(model, method=td.MonteCarlo(1024, ansatz=1))
    assert_agree(gaussians, walked, (*ENERGIES, *WIDTHS))
    error = np.hypot(gaussians.error("relative_energy"), walked.error("relative_energy"))
    assert 3 * error < 0.2 * abs(walked.interaction_energy)

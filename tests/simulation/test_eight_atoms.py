import numpy as np
import pytest

import tdecg_opt as td
from experiments.support.stored import DATA
from tdecg_opt.gaussians.basis import geometry_for
from tests.approx import approx


@pytest.fixture(scope="module", params=["4+4_24", "4+4_36", "4+4_48", "5+5_8"])
def run(request):
    return td.load(DATA / f"expansion_{request.param}.h5")


def test_a_stored_run_keeps_its_energy_and_its_widths(run):
    assert np.isinf(run.accuracy.trusted_until)
    assert td.energy(run.states[-1], run.ground.potential) == approx(run.release_energy, abs=1e-6)
    np.testing.assert_allclose(td.widths(run.states[-1]), [run.width_x[-1], run.width_y[-1]])


@pytest.mark.parametrize("index", [0, -1])
def test_no_more_digits_cancel_than_it_says(run, index):
    """Exchanging like atoms in the Gaussians changes nothing but the order of the sums."""
    state = run.states[index]
    geometry = geometry_for(state.system)
    turn, sign = geometry.permutations[100], geometry.signs[100]
    twin = td.State(sign * state.weights, turn @ state.shapes @ turn.T, state.centre)
    assert run.ground.lost_digits < 8
    assert abs(td.overlap(state, twin) - 1) < 10 ** (run.ground.lost_digits - 15)


def test_a_long_run_announces_its_cost_before_it_starts(capsys, monkeypatch):
    def stop(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr("tdecg_opt.gaussians.stages.preparation.grow", stop)
    with pytest.raises(KeyboardInterrupt):
        td.ground_state(td.Model((4, 4)), 32, progress=True)
    assert "one run from nothing takes about" in capsys.readouterr().err

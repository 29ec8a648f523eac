import numpy as np
import pytest

import tdecg_opt as td
from tdecg_opt.runs.execution import checkpoints


@pytest.mark.parametrize("sampler", [td.PairDistanceSampler(), td.CholeskySampler()], ids=repr)
def test_two_atoms_come_down_to_the_exact_energy_from_above(sampler, exact):
    ground = td.stochastic_ground_state(td.Model((1, 1)), 16, sampler=sampler)
    assert 0 < ground.relative_energy - exact["relative_energy"] < 1e-4
    assert np.all(np.diff(ground.convergence.energies) < 1e-9)
    np.testing.assert_allclose(ground.aspect_ratio, exact["aspect_ratio"][0], rtol=1e-3)


def test_sweeps_and_generations_each_lower_the_energy():
    energies = [
        td.stochastic_ground_state(td.Model((2, 2)), 12, **options).relative_energy
        for options in ({"sweeps": 0, "generations": 0}, {"sweeps": 0}, {})
    ]
    assert energies[0] > energies[1] > energies[2] > 1.99


def test_an_interrupted_search_resumes_to_the_same_bits(tmp_path, monkeypatch):
    def stop(stage, fraction):
        if fraction > 0.5:
            raise KeyboardInterrupt

    monkeypatch.setattr(checkpoints, "SECONDS_BETWEEN_SAVES", 0)
    model, seen = td.Model((1, 1)), []
    with pytest.raises(KeyboardInterrupt):
        td.stochastic_ground_state(model, 4, cache=tmp_path, progress=stop)
    resumed = td.stochastic_ground_state(
        model, 4, cache=tmp_path, progress=lambda *a: seen.append(a)
    )
    assert seen[0][1] > 0.5
    assert resumed.relative_energy == td.stochastic_ground_state(model, 4).relative_energy

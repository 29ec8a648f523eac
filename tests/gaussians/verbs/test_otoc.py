import numpy as np
import pytest

import tdecg_opt as td

TIMES = [0.0, 0.3, 1.0]


@pytest.mark.slow
def test_two_atoms_match_the_oracle(pair_run, box):
    levels, modes = box.spectrum([0.615, 1.63])
    along_x, along_y = (
        modes.T @ box.matrix(lambda *r, d=d: np.exp(-(r[d] ** 2) / 2)) @ modes for d in (0, 1)
    )
    found = td.otoc(pair_run.ground, TIMES)
    for time, value, modulus in zip(TIMES, found.value, found.modulus, strict=True):
        later = np.exp(1j * (levels[:, None] - levels) * time) * along_x
        left, right = along_y @ later[:, 0], later @ along_y[:, 0]
        np.testing.assert_allclose(value, np.vdot(left, right), rtol=1e-3)
        wanted = abs(np.vdot(left, right)) / np.linalg.norm(left) / np.linalg.norm(right)
        np.testing.assert_allclose(1 - modulus, 1 - wanted, rtol=0.02, atol=1e-6)


@pytest.mark.parametrize(("n", "basis", "tolerance"), [(1, 1, 1e-8), (2, 8, 1e-3)])
def test_without_interaction_the_modulus_is_one(n, basis, tolerance):
    ground = td.ground_state(td.Model((n, n), None, td.DoubleGaussian(0, 0)), basis)
    np.testing.assert_allclose(td.otoc(ground, [0, 0.3]).modulus, 1, atol=tolerance)


def test_evolve_continues_a_run_and_goes_back(pair_run):
    first, second = pair_run.states[1:3]
    potential = pair_run.ground.potential
    np.testing.assert_allclose(td.overlap(second, td.evolve(first, potential, 1.0)), 1, atol=1e-4)
    np.testing.assert_allclose(td.overlap(first, td.evolve(second, potential, -1.0)), 1, atol=1e-4)


def test_a_ground_state_only_turns_in_its_trap(pair_run):
    ground = pair_run.ground
    later = td.evolve(ground.state, ground.potential, 2.0, ground.model.trap)
    wanted = np.exp(-2j * ground.relative_energy)
    np.testing.assert_allclose(td.overlap(ground.state, later), wanted, atol=1e-5)

import json
from pathlib import Path

import jax
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.integrate import simpson

import tdecg_opt as td
from tdecg_opt.model import parse_atoms
from tests.approx import approx

CASES = json.loads((Path(__file__).parents[2] / "reference/calibration.json").read_text())["cases"]


@pytest.mark.parametrize("case", CASES, ids=lambda c: f"{c['atoms']}-{c['trap'][0]}-{c['ln_kf_a']}")
def test_reference_values(case):
    scattering = td.Scattering(case["ln_kf_a"], case["effective_range"])
    found = td.calibrate(td.Model(parse_atoms(case["atoms"]), td.Trap(*case["trap"]), scattering))
    for name in ("U0", "U1", "dimer_energy", "ln_kf_a", "effective_range"):
        assert float(found.as_dict()[name]) == approx(case[name], rel=1e-6)


@settings(max_examples=6)
@given(st.floats(0, 3), st.floats(-1, 0), st.floats(0.05, 0.2))
@pytest.mark.slow
def test_calibration_inverts_the_scattering_problem(ln_kf_a, effective_range, sigma):
    model = td.Model((2, 2), None, td.Scattering(ln_kf_a, effective_range, sigma))
    assume(not td.model.limit_passed(model))
    found = td.calibrate(model)
    assert float(found.ln_kf_a) == approx(ln_kf_a, abs=1e-6)
    assert float(found.effective_range) == approx(effective_range, abs=1e-6)
    assert found.dimer_energy < 0


@pytest.mark.slow
def test_gradients_agree_with_finite_differences():
    def outputs(x):
        found = td.calibrate(td.Model((2, 2), td.Trap(x[0], 1.63), td.Scattering(*x[1:])))
        return jax.numpy.stack([found.potential.u0, found.potential.u1, found.dimer_energy])

    point = np.array([0.615, 1.15, -0.2, 0.1])
    differences = [(outputs(point + h) - outputs(point - h)) / 2e-5 for h in 1e-5 * np.eye(4)]
    np.testing.assert_allclose(jax.jit(jax.jacrev(outputs))(point).T, differences, rtol=1e-4)


def test_a_shallow_dimer_has_the_universal_energy():
    model = td.Model((1, 1), None, td.Scattering(6.0, -0.01))
    wanted = -(model.fermi_momentum**2) * np.exp(-12)
    assert float(td.calibrate(model).dimer_energy) == approx(float(wanted), rel=1e-5)


def test_dimer_wavefunction_is_normalised_and_has_the_energy():
    potential, r = td.DoubleGaussian(96.0, 22.7), np.geomspace(1e-4, 40, 6001)
    psi = np.asarray(td.dimer_wavefunction(potential, r))
    energy = np.gradient(psi, r) ** 2 + potential(r) * psi**2
    assert simpson(2 * np.pi * r * psi**2, x=r) == approx(1, abs=1e-6)
    assert simpson(2 * np.pi * r * energy, x=r) == approx(
        float(td.dimer_energy(potential)), abs=1e-4
    )


def test_a_repulsive_potential_has_no_dimer():
    potential = td.DoubleGaussian(0, 5)
    assert np.isnan(td.dimer_energy(potential))
    with pytest.raises(td.InputError, match="no dimer"):
        td.dimer_wavefunction(potential, [1.0])


@pytest.mark.parametrize("numbers", [(1.15, 5.0), (1.15, -1e9), (1e6, -0.2)])
def test_unreachable_parameters_are_refused(numbers):
    with pytest.raises(td.CalibrationError, match="effective_range"):
        td.calibrate(td.Model((1, 1), None, td.Scattering(*numbers)))

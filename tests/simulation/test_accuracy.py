"""Results with default settings, against values that were found without this package."""

from pathlib import Path

import jax
import numpy as np
import pytest

import tdecg_opt as td
from tdecg_opt.gaussians.integrals import Operator
from tdecg_opt.gaussians.observables import expectation
from tests.approx import approx
from tests.two_atoms import solve

pytestmark = pytest.mark.filterwarnings("error::tdecg_opt.AccuracyWarning")


def test_two_atoms_match_the_reference(pair_run, exact):
    assert abs(pair_run.relative_energy - exact["relative_energy"]) < 1e-6
    for name in ("width_x", "width_y", "momentum_width_x", "momentum_width_y"):
        tolerance = 2e-3 if "momentum" in name else 2e-4
        np.testing.assert_allclose(getattr(pair_run, name), exact[name], rtol=tolerance)
    assert pair_run.energy_drift < 1e-4
    assert not pair_run.accuracy.doubt


OTHER_PAIRS = {
    "isotropic": ((1, 1), td.Scattering()),
    "elongated": ((0.4, 2.5), td.Scattering()),
    "strong": ((0.615, 1.63), td.Scattering(0.3, -0.2)),
    "weak": ((1.3, 0.8), td.Scattering(2.5, -0.05)),
    "repulsive": ((0.615, 1.63), td.DoubleGaussian(-60, 0)),
    "hard": ((0.615, 1.63), td.DoubleGaussian(0, 30)),
    "zero": ((0.615, 1.63), td.DoubleGaussian(0, 0)),
    "three terms": ((0.8, 1.2), td.GaussianSum([40, -15, 1], [0.1, 0.3, 0.8])),
}
QUICK = ("elongated", "repulsive", "zero")


@pytest.mark.parametrize("end", [10, pytest.param(30, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    "case", [pytest.param(c, marks=() if c in QUICK else pytest.mark.slow) for c in OTHER_PAIRS]
)
def test_two_atoms_match_the_oracle(case, end):
    trap, interaction = OTHER_PAIRS[case]
    run = td.simulate(td.Model((1, 1), td.Trap(*trap), interaction), [0, 1, 3, end])
    wanted = solve(trap, lambda r: np.asarray(run.ground.potential(r)), run.times, 12, top_speed=9)
    assert abs(run.relative_energy - wanted.relative_energy) < 1e-6
    np.testing.assert_allclose(np.transpose([run.width_x, run.width_y]), wanted.widths, rtol=2e-4)
    momenta = np.transpose([run.momentum_width_x, run.momentum_width_y])
    np.testing.assert_allclose(momenta, wanted.momentum_widths, rtol=2e-3)
    if end == 30:
        error = abs(run.asymptotic_aspect_ratio - wanted.asymptotic_aspect_ratio)
        assert error < max(run.accuracy.asymptotic_error, 1e-3)


@pytest.mark.parametrize(
    ("n", "ratio"), [(1, 0.6142), (2, 0.8687), pytest.param(3, 1.0639, marks=pytest.mark.slow)]
)
def test_long_time_ratio_without_interaction(n, ratio):
    run = td.simulate(td.Model((n, n), None, td.DoubleGaussian(0, 0)), [30.0], basis=2 * n)
    assert float(run.asymptotic_aspect_ratio) == approx(ratio, rel=3e-3 if n > 1 else 1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("pairs", "walked", "error"),
    [(2, [1.9901, 0.965], [0.0014, 0.008]), (3, [4.439, 1.061], [0.005, 0.005])],
)
def test_the_default_settings_agree_with_monte_carlo(pairs, walked, error):
    """The energy and the ratio at ωt = 5, from the runs `walked_*` in data/paper."""
    run = td.simulate(td.Model((pairs, pairs)), [5.0])
    found = np.array([run.relative_energy, run.aspect_ratio[0]])
    own = np.array([run.error("relative_energy"), run.error("aspect_ratio")[0]])
    assert np.all(np.abs(found - walked) < 2 * np.hypot(own, error))


def test_the_stored_run_of_six_atoms():
    run = td.load(Path(__file__).parents[2] / "data/six_atoms.h5")
    assert run.method == td.gaussians.settings_for(td.Model())
    assert run.relative_energy <= 4.44
    assert float(run.aspect_ratio[3]) == approx(1.063, abs=0.012)
    # Its last state still has the stored widths, and the energy of the first.
    last, free = run.states[-1], Operator.hamiltonian(td.Model().potential())
    np.testing.assert_allclose(td.widths(last), [run.width_x[-1], run.width_y[-1]], rtol=1e-8)
    assert abs(expectation(td.default_kernel(), free, last.gaussians) - run.release_energy) < 1e-4


def test_an_isotropic_cloud_stays_round():
    run = td.simulate(td.Model((1, 1), td.Trap(1, 1)), [0, 5, 30])
    np.testing.assert_allclose(run.aspect_ratio, 1, atol=2e-4)


@pytest.mark.slow
def test_eight_atoms_run():
    run = td.simulate(td.Model((4, 4), None, td.DoubleGaussian(0, 0)), [0, 0.05], basis=2)
    exact = 2 * (3 * 0.615 + 1.63) + 7 * (0.615 + 1.63) / 2
    assert exact < run.relative_energy < 1.1 * exact


def test_the_long_time_ratio_of_two_atoms(pair_run):
    assert float(pair_run.asymptotic_aspect_ratio) == approx(0.6439, rel=1e-3)


def test_the_limit_of_an_energy_brackets_both_laws():
    sizes = np.arange(2, 50, 2)
    for fall in (1 / sizes, 9 / sizes**2, np.exp(-sizes / 4)):
        value, error = td.gaussians.Convergence(sizes, 4 + fall, True).limit
        assert abs(value - 4) <= error + 1e-12 < 0.02


@pytest.mark.slow
def test_the_slope_of_the_long_time_ratio_of_two_atoms_in_both_modes():
    def ratio(x, rule):
        model = td.Model((1, 1), None, td.Scattering(x))
        return td.simulate(model, [10.5], derivative=rule).asymptotic_aspect_ratio

    wanted = jax.jacfwd(ratio)(1.15, td.CentralDifference())
    assert float(jax.grad(ratio)(1.15, td.Adjoint())) == approx(float(wanted), rel=0.03 + 0.01)

"""Rows are weighed with the simulation's error too. A fit without a minimum has no values."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import tdecg_opt as td
from tests.approx import approx

pytestmark = pytest.mark.filterwarnings("ignore::tdecg_opt.AccuracyWarning")


def synthetic(seed, error=0.002):
    random, times = np.random.default_rng(seed), [1.0, 3.0, np.inf]
    ratios = {n: td.any_trap_surface()(td.Model((n, n)), times) for n in (2, 3)}
    return [
        td.Measurement((n, n), time, random.normal(ratio, error), error)
        for n, own in ratios.items()
        for time, ratio in zip(times, own, strict=True)
    ]


@pytest.mark.parametrize("seed", range(3))
def test_freeing_a_parameter_shrinks_no_error_and_data_widen_no_prior(seed):
    rows, prior = synthetic(seed), {"omega_x": (0.615, 0.005)}
    one, both = td.fit(rows), td.fit(rows, free=["ln_kf_a", "omega_x"], priors=prior)
    assert both.parameters["omega_x"].error <= 0.005
    assert both.parameters["ln_kf_a"].error >= 0.99 * one.parameters["ln_kf_a"].error
    parts = both.error_parts["ln_kf_a"].values()
    assert np.hypot(*parts) == approx(both.parameters["ln_kf_a"].error)


def test_errors_that_are_too_small_are_scaled_to_the_scatter(tmp_path):
    rows = [td.Measurement((2, 2), 5.0, 0.967 + x, 0.01) for x in (-0.05, 0, 0.05)]
    fit, calm = td.fit(rows), td.fit([rows[1]] * 3)
    assert (fit.scale_factor, calm.scale_factor) == approx((5, 1), rel=1e-3)
    assert fit.parameters["ln_kf_a"].error == approx(5 * calm.parameters["ln_kf_a"].error, rel=1e-2)
    fit.save(tmp_path / "fit.h5")
    assert repr(td.load_fit(tmp_path / "fit.h5")) == repr(fit) and "scaled by 5" in repr(fit)


def test_a_fit_that_has_not_converged_has_no_values(tmp_path):
    td.fit(
        synthetic(0),
        td.Model(interaction=td.Scattering(3)),
        max_evaluations=1,
        surface=td.any_trap_surface(),
    ).save(tmp_path / "a.h5")
    fit = td.load_fit(tmp_path / "a.h5")
    assert np.isnan([*fit.parameters["ln_kf_a"], *fit.fitted, *fit.profile("ln_kf_a")]).all()
    assert np.isnan(fit.band((3, 3)).value).all() and "no values" in fit.as_dict()["warnings"][0]
    for call in (td.posterior, lambda fit: td.band(lambda model: model.trap.omega_x, fit)):
        with pytest.raises(td.ConvergenceError, match="did not converge"):
            call(fit)


def test_none_is_no_bound():
    free = td.fit(synthetic(0)).parameters["ln_kf_a"]
    for bounds in ((0.8, None), (None, 2), (None, None)):
        assert td.fit(synthetic(0), bounds={"ln_kf_a": bounds}).parameters["ln_kf_a"] == approx(
            free
        )
    with pytest.raises(td.InputError, match="finite mean"):
        td.fit(synthetic(0), priors={"ln_kf_a": (None, 0.1)})


def test_the_report_and_the_plot_give_a_residual_the_same_sign():
    fit = td.fit(synthetic(1, 0.02)[:3])
    drawn = td.plot.residuals(fit, Figure().subplots()).containers[0].lines[0].get_ydata()
    printed = [float(line.split()[-1]) for line in repr(fit).splitlines()[-3:]]
    assert list(drawn) == approx(printed, abs=0.01)

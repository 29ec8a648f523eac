import numpy as np
import optax
import pytest
import scipy.optimize

import tdecg_opt as td
from tdecg_opt.inference.fitting.least_squares import Linear, minimise
from tests.approx import approx

FREE = td.Model((1, 1), td.Trap(0.8, 1.5), td.DoubleGaussian(0, 0))
TIMES = np.array([0.0, 0.5, 2.0])


def free_ratio(times, omega_x, omega_y=1.5):
    return np.sqrt((1 + (omega_x * times) ** 2) / (1 + (omega_y * times) ** 2) * omega_y / omega_x)


def synthetic(times=TIMES, noise=0.0):
    ratios = free_ratio(times, 0.6) + noise
    return [td.Measurement((1, 1), t, r, 0.01) for t, r in zip(times, ratios, strict=True)]


@pytest.mark.parametrize(
    "optimiser", [None, optax.adam(0.05), optax.lbfgs()], ids=["exact", "adam", "lbfgs"]
)
def test_value_and_error_agree_with_scipy_on_a_closed_form(optimiser):
    points = synthetic(noise=np.array([0.01, -0.005, 0.008]))
    result = td.fit(points, FREE, "omega_x", basis=1, optimiser=optimiser)
    measured = [point.aspect_ratio for point in points]
    wanted, covariance = scipy.optimize.curve_fit(
        free_ratio, TIMES, measured, [0.8], [0.01] * 3, True
    )
    value, error = result.parameters["omega_x"]
    assert error == approx(covariance[0, 0] ** 0.5, rel=0.01)
    assert value == approx(wanted[0], abs=0.02 * error)
    assert result.chi2 == approx(
        (((free_ratio(TIMES, *wanted) - measured) / 0.01) ** 2).sum(), rel=0.01
    )
    assert (result.dof, result.converged, result.doubts) == (2, True, [])
    band = result.band((1, 1))
    slope = (free_ratio(band.times[:-1], value + 1e-6) - free_ratio(band.times[:-1], value)) / 1e-6
    np.testing.assert_allclose(band.error[:-1], np.abs(slope) * error, atol=1e-4)


@pytest.mark.slow
def test_a_prior_is_one_more_measurement():
    alone = td.fit(synthetic(), FREE, "omega_x", basis=1).parameters["omega_x"]
    result = td.fit(synthetic(), FREE, "omega_x", basis=1, priors={"omega_x": (0.61, alone.error)})
    assert result.parameters["omega_x"].value == approx(0.605, abs=2e-4)
    assert result.parameters["omega_x"].error == approx(alone.error / 2**0.5, rel=0.02)


def test_a_fit_says_when_it_ends_at_a_bound():
    with pytest.warns(td.AccuracyWarning, match="at a bound"):
        result = td.fit(synthetic(), FREE, "omega_x", basis=1, bounds={"omega_x": (0.61, 1)})
    assert result.parameters["omega_x"].value == approx(0.61)


@pytest.mark.slow
def test_a_fit_says_what_the_data_do_not_determine():
    point = td.Measurement((1, 1), np.inf, 0.7, 0.01)  # √(ω_x/ω_y)
    with pytest.warns(td.AccuracyWarning) as caught:
        result = td.fit([point], FREE, ["omega_x", "omega_y"], basis=1)
    assert any("only a combination" in str(warning.message) for warning in caught)
    omega_x, omega_y = result.parameters.values()
    assert omega_x.error == np.inf
    assert omega_x.value / omega_y.value == approx(0.49, abs=2e-3)


def test_a_fit_says_when_it_did_not_converge():
    with pytest.warns(td.AccuracyWarning) as caught:
        assert not td.fit(synthetic(), FREE, "omega_x", basis=1, max_evaluations=1).converged
    assert "did not converge" in str(caught[0].message)


def test_the_search_backs_away_from_models_that_do_not_exist():
    def linearise(point):
        if point[0] > 2.5:
            raise td.CalibrationError
        return Linear(point, 100 * (point**3 - 8), 300 * point[None] ** 2, None)

    found = minimise(linearise, np.array([0.5]), np.ones(1), np.array([[-9.0], [9.0]]), None, 20)
    assert found.converged
    assert found.point[0] == approx(2, abs=1e-2)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"free": "ln_kf_a"}, "no parameter 'ln_kf_a'"),
        ({"free": ["u0", "u0"]}, "only once"),
        ({"bounds": {"u1": (0, 1)}}, "not a free parameter"),
        ({"bounds": {"u0": (1, 2)}}, "outside its bounds"),
        ({"priors": {"u0": (1, 0)}}, "positive width"),
        ({"measurements": []}, "no measurements"),
    ],
)
def test_bad_input_is_refused_by_name(arguments, cause):
    with pytest.raises(td.InputError, match=cause):
        td.fit(**({"measurements": synthetic(), "model": FREE, "free": "u0"} | arguments))


def test_both_widths_are_fitted_jointly():
    points = [
        td.MeasuredWidth((1, 1), 2.0, "width_x", np.sqrt((1 + 4 * 0.9**2) / 1.8), 0.01),
        td.MeasuredWidth((1, 1), 0.0, "width_y", np.sqrt(1 / 2.8), 0.01),
    ]
    result = td.fit(points, FREE, ["omega_x", "omega_y"], basis=1)
    np.testing.assert_allclose(result.model.trap.frequencies, [0.9, 1.4], rtol=2e-3)
    assert result.parameters["omega_y"].error == approx(0.01 * np.sqrt(8 * 1.4**3), rel=0.01)


def test_a_momentum_width_is_fitted_only_where_it_has_no_cutoff():
    row = td.MeasuredWidth((1, 1), 1.0, "momentum_width_x", np.sqrt(1.4 / 2), 0.01)
    with pytest.raises(td.InputError, match="field of view"):
        td.fit([row], td.Model((1, 1)))
    line = td.Model((1, 1), td.Trap(1.2), FREE.interaction)
    assert td.fit([row], line, "omega_x", basis=1).model.trap.omega_x == approx(1.4, rel=2e-3)


@pytest.mark.slow
def test_an_interrupted_fit_resumes_without_repeating_a_run(tmp_path):
    def counting(limit):
        def report(stage, fraction):
            finished.append(stage == "expansion" and fraction == 1)
            if sum(finished) > limit:
                raise KeyboardInterrupt

        return finished.clear() or report

    finished, arguments = [], (synthetic(), FREE, "omega_x")
    whole = td.fit(*arguments, basis=1, progress=counting(np.inf))
    runs = sum(finished)
    with pytest.raises(KeyboardInterrupt):
        td.fit(*arguments, basis=1, cache=tmp_path, progress=counting(4))
    resumed = td.fit(*arguments, basis=1, cache=tmp_path, progress=counting(np.inf))
    assert sum(finished) <= runs - 4
    assert resumed.parameters == whole.parameters

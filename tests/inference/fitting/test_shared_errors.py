import json
import warnings
from pathlib import Path

import numpy as np
import pytest

import tdecg_opt as td
from tdecg_opt.cli import main
from tests.approx import approx

ROOT = Path(__file__).parents[3]
TIMES = [0.5, 1, 2, 5, 10]


def synthetic(seed, factor=1.0):
    true = factor * np.asarray(td.paper_surface()(td.Model((2, 2)), TIMES))
    values = true + np.random.default_rng(seed).normal(0, 0.004, len(TIMES))
    return [td.Measurement((2, 2), t, v, 0.004) for t, v in zip(TIMES, values, strict=True)]


def test_a_covariance_is_a_factor_that_is_fitted_too():
    points = synthetic(0, 1.02)
    covariance = td.calibration_covariance(points, {"aspect_ratio": 0.02})
    fit = td.fit(points, covariance=covariance)
    values, slopes = (
        fit.measurements.values,
        fit.problem.picked(fit.sensitivities, lambda s: s.slopes),
    )
    design = np.vstack([np.column_stack([slopes, 0.02 * values]) / 0.004, [0, 1]])
    step, chi2, *_ = np.linalg.lstsq(design, np.append((values - fit.fitted) / 0.004, 0))
    error = np.linalg.inv(design.T @ design)[0, 0] ** 0.5
    assert abs(step[0]) < 0.05 * error and fit.chi2 == approx(chi2[0], rel=1e-2)
    assert fit.error_parts["ln_kf_a"]["measurements"] == approx(error)
    assert abs(fit.parameters["ln_kf_a"].value - 1.15) < 2 * error


@pytest.mark.slow
def test_the_posterior_holds_the_shared_errors():
    points = synthetic(1, 0.99)
    fit = td.fit(points, covariance=td.calibration_covariance(points, {"aspect_ratio": 0.02}))
    draws, (value, error) = td.posterior(fit)["ln_kf_a"], fit.parameters["ln_kf_a"]
    assert abs(draws.mean() - value) < 0.25 * error and draws.std() == approx(error, rel=0.15)


@pytest.mark.parametrize(
    ("covariance", "words"),
    [(np.eye(4), "5 rows"), (np.tri(5), "symmetric"), (-np.eye(5), "positive definite")],
)
def test_a_bad_covariance_is_refused(covariance, words):
    with pytest.raises(td.InputError, match=words):
        td.fit(synthetic(0), covariance=covariance)


def test_format_2_opens_as_it_is_written(tmp_path, capsys):
    """The sample is from this command, in the checkout's top folder."""
    table = ROOT / "data/synthetic_three_rows.csv"
    command = ["fit", str(table), "--calibration", "aspect_ratio=0.02", "--json", "--out"]
    with pytest.raises(SystemExit, match="0"):
        main([*command, str(tmp_path / "fit.h5")])
    assert td.load_fit(tmp_path / "fit.h5").chi2 == json.loads(capsys.readouterr().out)["chi2"]
    for path in (tmp_path / "fit.h5", ROOT / "tests/reference/fit_format_2.h5"):
        fit = td.load_fit(path)
        values = fit.measurements.values
        np.testing.assert_allclose(fit.measurements.covariance, 4e-4 * np.outer(values, values))
        assert "shared errors" in str(fit)


def test_a_fit_says_why_it_leaves_the_surface_and_for_how_long():
    words = r"holds ω_y/ω_x .* 12 runs .* about [\d.]+ (s|min|h) "
    with warnings.catch_warnings(action="error"), pytest.raises(UserWarning, match=words):
        td.fit(synthetic(0), td.Model((2, 2), td.Trap(0.4, 2.5)))

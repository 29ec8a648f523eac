import json
import pickle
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
    factor = fit.measurements.best_factors[0]
    shifts = np.hstack(list(fit.problem.moves(fit.sensitivities).values()))  # more unknowns
    design = np.column_stack([factor * slopes, 0.02 * fit.fitted, shifts]) / 0.004
    design = np.vstack([design, np.eye(design.shape[1])[1:]])
    misses = np.append((values - factor * fit.fitted) / 0.004, (1 - factor) / 0.02)
    misses = np.pad(misses, (0, shifts.shape[1]))
    step, chi2, *_ = np.linalg.lstsq(design, misses)
    error = np.linalg.inv(design.T @ design)[0, 0] ** 0.5
    assert abs(step[0]) < 0.05 * error
    assert fit.chi2 == approx(chi2[0], rel=1e-2)
    assert fit.parameters["ln_kf_a"].error == approx(error, rel=1e-3)
    assert abs(fit.parameters["ln_kf_a"].value - 1.15) < 2 * error


@pytest.mark.filterwarnings("ignore::tdecg_opt.AccuracyWarning")
@pytest.mark.parametrize(
    "changed",
    [lambda c: c, lambda c: 1e-12 * np.eye(5) + c, lambda c: (c * 2).copy()[:5, :5] / 2],
)
def test_a_common_factor_does_not_pull_rows_that_scatter(changed):
    points = [td.Measurement((1, 1), 5.0, x, 0.01) for x in (0.64, 0.68, 0.72, 0.66, 0.70)]
    shared = changed(td.calibration_covariance(points, {"aspect_ratio": 0.02}))
    fit = td.fit(points, covariance=shared, surface=td.any_trap_surface())
    assert fit.fitted == approx(0.68, abs=2e-4)


def test_a_factor_on_the_measured_values_is_taken_for_one():
    points = synthetic(0)
    shared = td.calibration_covariance(points, {"aspect_ratio": 0.02})
    assert pickle.loads(pickle.dumps(shared)).factors == approx(4e-4)
    typed, made = (td.fit(points, covariance=each) for each in (np.array(shared), shared))
    assert tuple(typed.parameters["ln_kf_a"]) == approx(tuple(made.parameters["ln_kf_a"]))


def test_reports_and_plots_show_the_shared_errors():
    points = synthetic(0, 1.02)
    fit = td.fit(points, covariance=td.calibration_covariance(points, {"aspect_ratio": 0.02}))
    assert "shared error " in str(fit) and "calibration is fitted as 1.02" in str(fit)
    assert fit.as_dict()["shared_errors"] == approx(0.02 * fit.fitted)
    own, whole = (bars.lines[2][0].get_segments()[0] for bars in td.plot.fit(fit).containers)
    assert np.ptp(whole[:, 1]) / 2 == approx(np.hypot(0.004, 0.02 * fit.fitted[0]))
    assert np.ptp(own[:, 1]) / 2 == approx(0.004)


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


def test_formats_2_and_4_open_as_they_are_written(tmp_path, capsys):
    """The samples are from this command, in the checkout's top folder."""
    table = ROOT / "data/synthetic_three_rows.csv"
    command = ["fit", str(table), "--calibration", "aspect_ratio=0.02", "--json", "--out"]
    with pytest.raises(SystemExit, match="0"):
        main([*command, str(tmp_path / "fit.h5")])
    assert td.load_fit(tmp_path / "fit.h5").chi2 == json.loads(capsys.readouterr().out)["chi2"]
    for path in (tmp_path / "fit.h5", *(ROOT / "tests/reference").glob("fit_format_[24].h5")):
        fit = td.load_fit(path)
        values = fit.measurements.values if "format_2" in path.name else fit.fitted
        np.testing.assert_allclose(fit.measurements.covariance, 4e-4 * np.outer(values, values))
        assert "shared errors" in str(fit)


def test_a_fit_says_why_it_leaves_the_surface_and_for_how_long():
    words = r"holds ω_y/ω_x .* 12 runs .* about [\d.]+ (s|min|h) "
    with warnings.catch_warnings(action="error"), pytest.raises(UserWarning, match=words):
        td.fit(synthetic(0), td.Model((2, 2), td.Trap(0.4, 2.5)))


def test_a_fit_says_that_a_setting_takes_it_off_the_surface():
    with warnings.catch_warnings(action="error"), pytest.raises(UserWarning, match="own basis"):
        td.fit(synthetic(0), basis=8)

"""Errors, intervals and bands. All measurements here are synthetic."""

import dataclasses
import sys
from pathlib import Path

import iminuit
import jax.numpy as jnp
import numpy as np
import pytest

import tdecg_opt as td
from tests.approx import approx

PAIR, BOTH = td.Model((1, 1)), ["ln_kf_a", "effective_range"]
SAMPLE = Path(__file__).parents[2] / "reference/fit_format_1.h5"


def noisy(exact, seed, error=0.002):
    noise = np.random.default_rng(seed).normal(0, error, len(exact["times"]))
    rows = zip(exact["times"], exact["aspect_ratio"] + noise, strict=True)
    return [td.Measurement((1, 1), time, ratio, error) for time, ratio in rows]


def three_rows(ln_kf_a=1.15, error=0.01):
    models = [td.Model((n, n), None, td.Scattering(ln_kf_a)) for n in (1, 2, 3)]
    return [
        td.Measurement(m.atoms, np.inf, float(td.any_trap_surface()(m, [np.inf])[0]), error)
        for m in models
    ]


@pytest.fixture(scope="module")
def both(exact):
    return td.fit(noisy(exact, 0, 5e-4), PAIR, BOTH, surface=td.paper_surface(), profile=True)


@pytest.mark.filterwarnings("ignore::tdecg_opt.AccuracyWarning")
@pytest.mark.slow
def test_the_interval_covers_the_truth_in_68_per_cent_of_trials(exact):
    fits = [td.fit(noisy(exact, seed), PAIR, surface=td.paper_surface()) for seed in range(300)]
    values, errors = np.array([fit.parameters["ln_kf_a"] for fit in fits]).T
    assert np.mean(np.abs(values - 1.15) < errors) == approx(0.68, abs=0.06)


def test_values_errors_and_profiles_agree_with_iminuit(both):
    times, measured = np.array([(point.time, point.value) for point in both.measurements]).T

    shifts = np.hstack(list(both.problem.moves(both.sensitivities).values()))
    weights = np.linalg.inv(5e-4**2 * np.eye(len(times)) + shifts @ shifts.T)

    def chi2(ln_kf_a, effective_range):
        model = td.Model((1, 1), None, td.Scattering(ln_kf_a, effective_range))
        misses = np.asarray(td.paper_surface()(model, times)) - measured
        return misses @ weights @ misses

    minuit = iminuit.Minuit(chi2, 1.1, -0.21)
    minuit.limits = [(0.8, 1.5), (-0.3, -0.1)]
    minuit.migrad().hesse().minos()
    assert both.chi2 == approx(minuit.fval, abs=0.01)
    for name in BOTH:
        value, error = both.parameters[name]
        assert value == approx(minuit.values[name], abs=0.03 * error)
        assert error == approx(minuit.errors[name], rel=0.05)
        ends = np.array(both.profile(name)) - minuit.values[name]
        np.testing.assert_allclose(
            ends, [minuit.merrors[name].lower, minuit.merrors[name].upper], rtol=0.03
        )
    (first, shared), (_, second) = both.covariance
    wanted = minuit.covariance.correlation()[0, 1]
    assert shared / np.sqrt(first * second) == approx(wanted, abs=0.05)
    errors = np.array([both.parameters[name].error for name in BOTH])
    np.testing.assert_allclose(both.correlation * np.outer(errors, errors), both.covariance)


def test_an_interval_that_the_data_do_not_close_is_open():
    with pytest.warns(td.AccuracyWarning, match="do not determine effective_range"):
        result = td.fit(three_rows(error=0.02), None, BOTH, profile=True)
    assert result.intervals["effective_range"] == (-np.inf, np.inf)
    # The surface's edge holds r_e back, which must not pass for a narrow interval of the other.
    assert result.intervals["ln_kf_a"] == (-np.inf, np.inf)
    assert result.converged


@pytest.mark.slow
def test_the_simulations_error_is_what_another_basis_does_to_the_fit(exact):
    points = noisy(exact, 0)[3:4]  # with several, the fit would weigh them against that error
    usual, other = (
        td.fit(points, PAIR, simulation_error=is_usual, **change)
        for is_usual, change in ((True, {"basis": 8}), (False, {"basis": 4}))
    )
    parts, (value, error) = usual.error_parts["ln_kf_a"], usual.parameters["ln_kf_a"]
    assert parts["simulation"] == approx(abs(other.parameters["ln_kf_a"].value - value), rel=0.3)
    assert error == approx(np.hypot(*parts.values()))
    assert other.error_parts["ln_kf_a"]["simulation"] == 0


@pytest.mark.filterwarnings("ignore:.*the surface holds ω_y/ω_x")
def test_three_rows_take_the_shipped_surface_unless_told_otherwise():
    result = td.fit(three_rows(1.3), td.Model(interaction=td.Scattering(0.5)), progress=pytest.fail)
    assert result.parameters["ln_kf_a"].value == approx(1.3, abs=1e-3)
    assert result.as_dict()["used_surface"]
    assert "simulation" in result._repr_html_()

    def stop(stage, fraction):
        raise KeyboardInterrupt

    for change in ({"surface": False}, {"seed": 1}, {"model": td.Model(trap=td.Trap(0.4, 2.5))}):
        with pytest.raises(KeyboardInterrupt):
            td.fit(three_rows(), progress=stop, **change)

    beyond = [dataclasses.replace(point, aspect_ratio=0.5) for point in three_rows()[2:]]
    with pytest.warns(UserWarning, match="simulations take over"):
        with pytest.raises(td.CalibrationError, match="dimer"):  # as they bind too deeply there
            td.fit(beyond, progress=stop)
        with pytest.raises(KeyboardInterrupt):
            td.fit([dataclasses.replace(beyond[0], aspect_ratio=2.0)], progress=stop)
    for surface in (True, td.paper_surface()):
        with pytest.warns(td.AccuracyWarning) as caught:
            assert not td.fit(beyond, surface=surface).converged
        assert any("whose edge may have stopped it" in str(warning.message) for warning in caught)


@pytest.mark.slow
def test_the_posterior_and_the_covariance_give_the_same_band(both):
    def prediction(model):
        return td.paper_surface()(model, [1.0, 10.0], "width_x")

    drawn = td.posterior(both)
    assert drawn.r_hat.max() < 1.02
    for name, (value, error) in both.parameters.items():
        assert np.mean(drawn[name]) == approx(value, abs=0.15 * error)
        assert np.std(drawn[name]) == approx(error, rel=0.1)
    linear, sampled = (td.band(prediction, source) for source in (both, drawn))
    np.testing.assert_allclose(sampled.high - sampled.low, linear.high - linear.low, rtol=0.15)
    own = both.band((1, 1), "width_x")
    np.testing.assert_allclose(
        own.value[np.searchsorted(own.times, [1, 10])], linear.value, rtol=1e-5
    )


@pytest.mark.slow
def test_a_posterior_at_a_bound_is_half_a_gaussian():
    free = td.Model((1, 1), td.Trap(0.9, 1.0), td.DoubleGaussian(0, 0))
    point = td.Measurement((1, 1), 0.0, 1.0, 0.01)  # √(ω_y/ω_x), so ω_x = 1 ± 0.02
    with pytest.warns(td.AccuracyWarning, match="at a bound"):
        result = td.fit([point], free, "omega_x", bounds={"omega_x": (0, 0.9999)}, basis=1)
    samples = td.posterior(result, 4000)["omega_x"]
    assert samples.max() <= 0.9999
    assert 1 - samples.mean() == approx(0.02 * np.sqrt(2 / np.pi), rel=0.08)


def test_fisher_information_foretells_the_error_of_a_fit(both):
    times = [1.0, 5.0, np.inf]
    found = [
        td.sensitivity(both.model.with_atoms((n, n)), times, BOTH, surface=td.paper_surface())
        for n in (1, 2)
    ]
    plan = td.fisher(found, 0.001, known=both)
    (atoms, time), errors = plan.best, plan.errors[0]
    value = float(td.paper_surface()(both.model.with_atoms(atoms), [time])[0])
    more = [*both.measurements, td.Measurement(atoms, time, value, 0.001)]
    wanted = np.sqrt(np.diag(td.fit(more, both.model, BOTH, surface=td.paper_surface()).covariance))
    np.testing.assert_allclose(errors, wanted, rtol=0.02)
    assert atoms == (2, 2)
    alone = td.fisher(found, 0.001)
    np.testing.assert_allclose(alone.errors**-2, np.diagonal(alone.information, axis1=1, axis2=2))


def test_a_fit_comes_back_whole(both, tmp_path):
    saved = dataclasses.replace(both, verified=both.fitted, settings={"stepper": td.WMethod(1e-4)})
    saved.save(tmp_path / "fit.h5")
    loaded = td.load_fit(tmp_path / "fit.h5")
    np.testing.assert_equal(loaded.as_dict(), saved.as_dict())
    np.testing.assert_equal(loaded.band((1, 1), "width_y"), saved.band((1, 1), "width_y"))
    assert (repr(loaded), loaded.measurements) == (repr(saved), saved.measurements)
    assert loaded.settings == saved.settings
    assert loaded.profile("ln_kf_a") == saved.intervals["ln_kf_a"]


def test_format_1_opens():
    """Made by: tdecg fit data/synthetic_two_atoms.csv --surface surface_format_1.h5 --profile"""
    loaded = td.load_fit(SAMPLE)
    value, error = loaded.parameters["ln_kf_a"]
    assert value == approx(1.15, abs=0.3 * error)
    np.testing.assert_allclose(loaded.profile("ln_kf_a"), loaded.intervals["ln_kf_a"], rtol=1e-6)


@pytest.mark.slow
def test_the_posterior_of_long_time_rows_agrees_with_the_covariance():
    fit = td.fit(td.read_measurements(Path(__file__).parents[3] / "data/synthetic_three_rows.csv"))
    drawn, (value, error) = td.posterior(fit), fit.parameters["ln_kf_a"]
    ends = np.quantile(drawn["ln_kf_a"], [0.1587, 0.8413])
    np.testing.assert_allclose(ends, [value - error, value + error], atol=0.2 * error)
    assert drawn.divergences == 0


def test_draws_that_diverge_are_no_result(both, monkeypatch):
    module = sys.modules[td.posterior.__module__]
    monkeypatch.setattr(module, "_chi2", lambda fit: lambda x: jnp.sqrt(0 * x).sum())  # NaN slope
    monkeypatch.setattr(module, "ACCEPTANCES", (0.9,))
    with pytest.raises(td.ConvergenceError, match="40 of 40 draws diverged"):
        td.posterior(both, 40)
    poor = td.Posterior(both, np.tile([1.15, -0.2], (9, 1)), np.ones(2), np.array([1.0, np.nan]), 0)
    assert "not a result, since the chains disagree" in repr(poor)
    with pytest.warns(td.AccuracyWarning, match="cannot be trusted"):
        td.band(lambda model: model.interaction.ln_kf_a, poor)


def test_a_long_table_has_a_short_report_and_the_right_error():
    rng, models = np.random.default_rng(0), [td.Model((n, n)) for n in (1, 2, 3)]
    times, points = rng.uniform(0, 30, 5000), []
    for model in models:
        ratios = np.asarray(td.any_trap_surface()(model, times)) + rng.normal(0, 0.05, len(times))
        points += [
            td.Measurement(model.atoms, *row, 0.05) for row in zip(times, ratios, strict=True)
        ]
    fit = td.fit(points, td.Model(interaction=td.Scattering(1.0)))
    slopes = fit.problem.slopes(fit.sensitivities)
    shifts = np.hstack(list(fit.problem.moves(fit.sensitivities).values()))
    design = np.hstack([slopes, shifts]) / 0.05  # each shift is an unknown with a unit prior
    error = np.linalg.inv(design.T @ design + np.diag([0] + [1] * shifts.shape[1]))[0, 0] ** 0.5
    assert fit.parameters["ln_kf_a"].error == approx(error, rel=1e-3)
    assert fit.parameters["ln_kf_a"].value == approx(1.15, abs=3 * error)
    assert len(repr(fit).splitlines()) < 25
    assert max(len(line.get_xdata()) for line in td.plot.fit(fit).lines) <= 2000


def test_many_times_are_interpolated_between_the_stops_of_a_run():
    times, ideal = (
        np.linspace(0, 5, 1000),
        td.Model((1, 1), td.Trap(0.8, 1.5), td.DoubleGaussian(0, 0)),
    )
    found = td.sensitivity(ideal, times, "omega_x", basis=1)
    np.testing.assert_allclose(
        found.value("width_x"), np.sqrt((1 + 0.64 * times**2) / 1.6), rtol=1e-5
    )

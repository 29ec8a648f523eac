import dataclasses
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import tdecg_opt as td

ROOT = Path(__file__).parents[3]
LAB = td.Lab(1280, 3380)
MODEL = td.Model((2, 2), LAB.trap, LAB.at_field(700, (1, 3), 7400))
FIELDS, OFFSET = (690, 700, 710), 4.0


def synthetic(times=(2.0, 8.0), atoms=((2, 2), (3, 3)), error=0.002):
    """Each row from a model of its own, in a field that is higher than the row says."""
    return [
        td.Measurement(pair, time, float(value), error, conditions={"field": field})
        for pair in atoms
        for field in FIELDS
        for model in [td.Model(pair, LAB.trap, LAB.at_field(field + OFFSET, (1, 3), 7400))]
        for time, value in zip(times, td.any_trap_surface()(model, times), strict=True)
    ]


@pytest.fixture(scope="module")
def fit():
    return td.fit(synthetic(), MODEL, "field_offset")


def test_one_offset_is_shared_by_all_fields(fit):
    assert fit.parameters["field_offset"].value == approx(OFFSET, abs=0.05)
    assert fit.chi2 < 1e-3
    band = fit.band((3, 3), conditions={"field": 710})
    assert band.value[np.searchsorted(band.times, 8.0)] == approx(fit.measurements[-1].value, 1e-4)
    with pytest.raises(td.InputError, match=r"3\+3, field = 710, not 3\+3$"):
        fit.band((3, 3))
    assert "710" in str(fit)


def test_the_simulations_error_does_not_average_away(fit):
    """Its cause, such as the basis, is the same in fields that are next to each other."""
    twins = [
        td.Measurement(p.atoms, p.time, p.value, p.error, conditions={"field": field + 1e-3})
        for p in fit.measurements
        for field in p.conditions.values()
    ]
    twice = td.fit([*fit.measurements, *twins], MODEL, "field_offset")
    halved = [dataclasses.replace(p, error=p.error / 2**0.5) for p in fit.measurements]
    error = td.fit(halved, MODEL, "field_offset").parameters["field_offset"].error
    assert twice.parameters["field_offset"].error == approx(error, rel=1e-3)
    twice, once = (each.error_parts["field_offset"] for each in (twice, fit))
    assert twice["simulation"] > 0.8 * once["simulation"]


@pytest.mark.slow
def test_simulations_take_conditions_too():
    """An ideal gas, whose long-time ratio is √(ω_x/ω_y)."""
    rows = [
        td.Measurement((1, 1), np.inf, (0.7 / y) ** 0.5, 0.01, conditions={"omega_y": y})
        for y in (1.2, 1.9)
    ]
    model = td.Model((1, 1), td.Trap(0.8, 1), td.DoubleGaussian(0, 0))
    found = td.fit(rows, model, "omega_x", basis=1, simulation_error=False, verify=True)
    assert found.parameters["omega_x"].value == approx(0.7, abs=1e-3)
    np.testing.assert_allclose(found.verified, [row.value for row in rows], rtol=1e-3)


def test_format_3_opens_as_it_is_written(fit, tmp_path):
    fit.save(tmp_path / "fit.h5")
    loaded = td.load_fit(tmp_path / "fit.h5")
    assert (loaded.measurements, loaded.parameters) == (fit.measurements, fit.parameters)
    sample = td.load_fit(ROOT / "tests/reference/fit_format_3.h5")
    assert [point.conditions["field"] for point in sample.measurements] == list(FIELDS)
    assert sample.parameters["field_offset"].value == approx(OFFSET, abs=0.05)
    assert sample.profile("field_offset").low < OFFSET


def test_pictures_have_a_curve_for_each_case_or_run_along_the_field(fit):
    assert len(td.plot.fit(fit).get_legend().get_texts()) == 6
    scan = td.plot.fit(td.fit(synthetic([np.inf]), MODEL, "field_offset"))
    assert scan.get_xlabel() == "$B$"
    assert tuple(scan.lines[-1].get_xdata()) == FIELDS


@pytest.mark.parametrize(
    ("model", "free", "conditions", "cause"),
    [
        (MODEL, "field", {"field": 750}, "fit field_offset"),
        (td.Model(), "ln_kf_a", {"field": 750}, "model has only"),
        (MODEL, "field", {"omega_x": -1}, "positive"),
        (MODEL, "field", {"omega_x": np.nan}, "finite"),
        (MODEL, "field", [750], "are like"),
    ],
)
def test_conditions_that_do_not_suit_are_refused(model, free, conditions, cause):
    with pytest.raises(td.InputError, match=cause):
        td.fit([td.Measurement((2, 2), 1.0, 1.0, 0.1, conditions=conditions)], model, free)


@pytest.mark.slow
def test_its_posterior_agrees_with_generalised_least_squares():
    """The rows also tell how large the simulation's shifts are, which a posterior makes use of."""
    fit = td.fit(synthetic(atoms=[(2, 2)]), MODEL, "field_offset")
    (shifts,), slopes = fit.problem.shifts(fit.sensitivities).values(), fit.jacobian[:, 0]
    error = (slopes @ np.linalg.solve(np.eye(len(slopes)) + shifts @ shifts.T, slopes)) ** -0.5
    draws = td.posterior(fit)["field_offset"]
    assert np.median(draws) == approx(OFFSET, abs=0.25 * error)
    assert draws.std() == approx(error, rel=0.2)

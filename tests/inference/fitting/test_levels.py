"""Fits of excitation energies and of a fidelity. All data here are synthetic."""

from pathlib import Path

import numpy as np
import pytest

import tdecg_opt as td
from tdecg_opt.gaussians.stages.solver import Solver
from tests import two_atoms
from tests.approx import approx

ROOT = Path(__file__).parents[3]
EXCITATION = "excitation_energy"
slow = pytest.mark.slow


def line(g):
    return td.Model((1, 1), td.Trap(1), td.Contact(g))


def excitations(g):
    levels = two_atoms.on_a_line(g, 3)
    return levels[1:] - levels[0]


@slow
def test_exact_lines_give_their_strength_and_its_error(tmp_path):
    rows = [
        td.MeasuredEnergy((1, 1), value, 0.01, EXCITATION, level=level)
        for level, value in enumerate(excitations(-1.0), 1)
    ]
    fit = td.fit(rows, line(-0.7), "g", basis=6, verify=True)
    slopes = (excitations(-0.999) - excitations(-1.001)) / 0.002
    assert fit.parameters["g"] == approx((-1, 0.01 / np.linalg.norm(slopes)), rel=2e-3)
    assert fit.doubts == [] and "level 2" in str(fit)
    fit.save(tmp_path / "fit.h5")
    assert str(td.load_fit(tmp_path / "fit.h5")) == str(fit)


@slow
def test_lines_beside_other_kinds_of_rows():
    run = td.simulate(line(1.5), [2.0])
    rows = [
        td.MeasuredEnergy((1, 1), excitations(1.5)[1], 0.002, EXCITATION, level=2),
        td.MeasuredWidth((1, 1), 2.0, "width_x", float(run.width_x[0]), 0.002),
        td.MeasuredValue((1, 1), 2.0, close, float(close(run.states[0])), 0.002),
        td.MeasuredEnergy((1, 1), float(run.ground.interaction_energy), 0.002),
    ]
    fit = td.fit(rows, line(1.2), "g", basis=9, simulation_error=False)
    assert fit.parameters["g"].value == approx(1.5, abs=0.005) and fit.chi2 < 0.1


def close(state):
    return td.close_pairs(state, 1.0)


def test_format_6_opens():
    """Made by: tdecg fit data/synthetic_lines.csv --trap-hz 1280,3380 --trap-z-hz 7400
    --states 1,3 --parity even --basis 9"""
    fit = td.load_fit(ROOT / "tests/reference/fit_format_6.h5")
    assert {row.level for row in fit.measurements} == {1, 2}
    value, error = fit.parameters["field_offset"]
    assert abs(value - 2) < 3 * error < 2
    points = fit.measurements
    np.testing.assert_allclose(points.pulls(fit.fitted - points.values), fit.residuals, atol=0.02)
    curves = [each for each in td.plot.fit(fit).lines if each.get_linestyle() == "-"]
    assert len(curves) == 2


@slow
def test_a_fidelity_is_found_from_one_run_of_each_level(monkeypatch):
    """Without interaction, a quantum in x adds one part to δr_x², and none to δr_y²."""
    flights, expand = [], Solver._expand
    monkeypatch.setattr(Solver, "_expand", lambda *given: flights.append(1) or expand(*given))
    trap, times = np.array([0.7, 1.1]), (0.0, 2.0)
    squares = np.array([1.25, 1]) * (1 + np.outer(times, trap) ** 2) / trap
    ratios = np.sqrt(squares[:, 0] / squares[:, 1])
    rows = [td.Measurement((1, 1), *each, 0.01) for each in zip(times, ratios, strict=True)]
    model = td.Model((1, 1), td.Trap(*trap), td.DoubleGaussian(0, 0))
    fit = td.fit(rows, model, "fidelity", basis=6, simulation_error=False)
    assert fit.parameters["fidelity"] == approx((0.75, 0.025 / np.linalg.norm(ratios)), rel=2e-3)
    assert len(flights) == 2 and fit.bounds.ravel().tolist() == [0, 1]


@slow
def test_a_fidelity_and_an_interaction_together():
    true, times = td.Model((1, 1), None, td.Scattering(1.0), fidelity=0.8), [0.0, 1.0, 3.0]
    run = td.simulate(true, times, seed=1)
    rows = [
        td.MeasuredWidth((1, 1), time, name, float(value), 0.002)
        for name in ("width_x", "width_y")
        for time, value in zip(times, getattr(run, name), strict=True)
    ]
    fit = td.fit(rows, td.Model((1, 1)), ["ln_kf_a", "fidelity"], basis=9, simulation_error=False)
    for (value, error), expected in zip(fit.parameters.values(), (1.0, 0.8), strict=True):
        assert abs(value - expected) < 0.5 * error


def test_a_level_belongs_to_an_excitation_energy():
    for value, quantity, level, cause in (
        (2.0, EXCITATION, None, "needs its level"),
        (2.0, EXCITATION, 0, "at least 1"),
        (-2.0, EXCITATION, 1, "must be positive"),
        (2.0, "interaction_energy", 1, "belongs to an excitation_energy"),
    ):
        with pytest.raises(td.InputError, match=cause):
            td.MeasuredEnergy((1, 1), value, 0.1, quantity, level=level)

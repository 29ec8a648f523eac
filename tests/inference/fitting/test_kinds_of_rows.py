"""Close pairs, separation energies, and functions of the state. All data here are synthetic."""

import functools
from pathlib import Path

import jax
import numpy as np
import pandas
import pytest
import scipy.interpolate

import tdecg_opt as td
from tdecg_opt.inference.fitting.least_squares import covariance_of, minimise
from tdecg_opt.inference.fitting.setup import checked_problem
from tdecg_opt.inference.parameters import with_values
from tests.approx import approx

ROOT = Path(__file__).parents[3]
TRAP, TIME = (0.7, 1.5), 2.0
FREE = td.Model((1, 1), td.Trap(*TRAP), td.DoubleGaussian(0, 0))


def free_widths(trap=TRAP, time=TIME):
    return np.sqrt((1 + (np.array(trap) * time) ** 2) / (2 * np.array(trap)))


def imaged(points, resolution, detection, seed=0, time=TIME):
    """Columns made without `write_shots`, so that its blur is not the only one that a fit meets."""
    rng, atoms = np.random.default_rng([seed, 1]), points.shape[1]
    shot, atom = np.nonzero(rng.random(points.shape[:2]) < detection)
    x, y = rng.normal(points[shot, atom], resolution).T
    same = {"time": np.full(len(x), time), "atoms": np.full(len(x), atoms)}
    return {"shot": shot, **same, "spin": 2 * atom // atoms, "x": x, "y": y}


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    points = np.random.default_rng(0).normal(size=(3000, 2, 2)) * free_widths()
    path = tmp_path_factory.mktemp("shots") / "a.csv"
    pandas.DataFrame(imaged(points, 0.6, 0.8)).to_csv(path, index=False)
    return path


@pytest.fixture(scope="module")
def imaged_fit(table):
    rows = td.read_measurements(table, statistics=["ratio", "pairs"], detection=1)
    return td.fit(rows, FREE, ["resolution", "detection"], basis=1, simulation_error=False)


def test_the_blur_and_the_missed_atoms_are_found(imaged_fit):
    for name, true in {"resolution": 0.6, "detection": 0.8}.items():
        value, error = imaged_fit.parameters[name]
        assert abs(value - true) < 3 * error < 0.5 * true
    assert imaged_fit.doubts == []


def test_the_predictions_are_those_of_blurred_normal_clouds(imaged_fit):
    blur, seen = (imaged_fit.parameters[name].value for name in ("resolution", "detection"))
    widths = np.hypot(free_widths(), blur)
    for row, fitted in zip(imaged_fit.measurements, imaged_fit.fitted, strict=True):
        wanted = {
            "aspect_ratio": widths[0] / widths[1],
            "detected": 1 / (2 - seen),
            "close_pairs": np.prod(row.distance / np.hypot(row.distance, 2**0.5 * widths)),
        }
        assert fitted == approx(wanted[row.quantity], rel=5e-4)
    assert imaged_fit.band((1, 1)).value[-2] == approx(widths[0] / widths[1])


def test_such_a_fit_is_saved_drawn_and_verified(imaged_fit, tmp_path):
    imaged_fit.save(tmp_path / "fit.h5")
    loaded = td.load_fit(tmp_path / "fit.h5")
    assert str(loaded) == str(imaged_fit)
    np.testing.assert_allclose(loaded.verify().verified, loaded.fitted, rtol=1e-6)
    for quantity in loaded.measurements.quantities:
        assert td.plot.fit(loaded, quantity=quantity).lines
        assert td.plot.residuals(loaded, quantity=quantity).lines


def test_a_blurred_ratio_needs_only_the_surface(table):
    rows = td.read_measurements(table, resolution=0.6, detection=0.9)
    fit = td.fit(rows, td.Model((1, 1), FREE.trap), "detection", surface=td.any_trap_surface())
    assert fit.parameters["detection"].value == approx(0.8, abs=0.02)


@pytest.mark.parametrize(
    ("edit", "options", "cause"),
    [
        (("spin", "colour"), {"statistics": "pairs"}, "column spin"),
        (("atoms", "label"), {"detection": 0.9}, "atoms prepared"),
        (("", ""), {"statistics": "pair"}, "ratio, widths, pairs"),
        (("", ""), {"detection": 95}, "detection must be from"),
    ],
)
def test_shots_that_cannot_give_it_are_refused(edit, options, cause, table, tmp_path):
    (tmp_path / "a.csv").write_text(table.read_text().replace(*edit, 1))
    with pytest.raises(td.InputError, match=cause):
        td.read_measurements(tmp_path / "a.csv", **options)


@pytest.mark.filterwarnings("ignore:.*left out")
def test_a_resolution_that_was_taken_out_cannot_be_free(table):
    with pytest.raises(td.InputError, match="statistics="):
        td.fit(td.read_measurements(table, resolution=0.6), FREE, "resolution")


def test_written_shots_are_blurred_and_thinned(tmp_path):
    points = np.random.default_rng(1).normal(size=(8, 500, 2, 2))
    samples = [(1.0, td.Shots(points, "position", {}))]
    td.write_shots(tmp_path / "a.csv", samples, count=600, resolution=0.75, detection=0.9)
    x, y, seen = td.read_measurements(tmp_path / "a.csv", statistics="widths", detection=1)
    for row, wanted in (x, 1.25), (y, 1.25), (seen, 1 / 1.1):
        assert abs(row.value - wanted) < 3 * row.error


@pytest.mark.parametrize("derivative", [None, pytest.param(td.Adjoint(), marks=pytest.mark.slow)])
def test_any_function_of_the_state(derivative, tmp_path):
    """Two functions of one name, beside a usual row."""
    true = 0.75, TRAP[1]
    functions = [lambda state, d=d: td.close_pairs(state, d) for d in (1.0, 2.0)]
    shares = [np.prod(d / np.hypot(d, 2**0.5 * free_widths(true))) for d in (1.0, 2.0)]
    rows = [
        td.MeasuredValue((1, 1), TIME, f, x, 1e-5) for f, x in zip(functions, shares, strict=True)
    ]
    rows.append(td.MeasuredWidth((1, 1), 0.0, "width_x", free_widths(true, 0)[0], 0.01))
    fit = td.fit(rows, FREE, "omega_x", basis=1, simulation_error=False, derivative=derivative)
    assert fit.parameters["omega_x"].value == approx(0.75, abs=1e-3)
    assert fit.measurements.quantities == ["width_x", "lambda", "lambda 2"]
    assert td.plot.fit(fit).lines
    fit.save(tmp_path / "fit.h5")
    loaded = td.load_fit(tmp_path / "fit.h5")
    assert str(loaded) == str(fit)
    with pytest.raises(td.InputError, match="does not keep the function"):
        loaded.verify()


@pytest.mark.parametrize("result", [[1.0, 2.0], np.nan, 1j])
def test_a_function_must_give_one_number(result):
    row = td.MeasuredValue((1, 1), TIME, lambda state: result, 1.0, 0.1)
    with pytest.raises(td.InputError, match="one finite, real number"):
        td.fit([row], FREE, "omega_x", basis=1)


def test_separation_energies_are_differences(tmp_path):
    """To first order, 1+1 have g/√(2π) and 2+1 half as much again."""
    first = -0.02 / (2 * np.pi) ** 0.5
    (tmp_path / "a.csv").write_text(f"N,E_sep,error\n3,{first / 2},1e-4\n")
    rows = td.read_measurements(tmp_path / "a.csv")
    assert rows == [td.MeasuredEnergy((2, 1), first / 2, 1e-4, "separation_energy")]
    start = td.Model((1, 1), td.Trap(1), td.Contact(-0.03))
    fit = td.fit(rows, start, "g", basis=4, simulation_error=False)
    value, error = fit.parameters["g"]
    assert value == approx(-0.02, rel=0.02)
    assert error == approx(2e-4 * (2 * np.pi) ** 0.5, rel=0.05)
    assert td.plot.fit(fit).get_xlabel() == "atoms"
    with pytest.raises(td.InputError, match="two potentials"):
        td.fit(rows, td.Model())


def test_the_measured_separation_energies_are_read():
    rows = td.read_measurements(ROOT / "data/measured_separation_1d.csv")
    assert [row.atoms for row in rows] == [(1, 1), (2, 1), (2, 2), (3, 2), (3, 3)]
    assert {row.quantity for row in rows} == {"separation_energy"}


class Tabulated:
    """Stands in for simulations, by a parabola through three of them."""

    def __init__(self, model, time, fields):
        self.time, self.fields = time, fields
        self.runs = td.scan([with_values(model, ["field"], [field]) for field in fields], [time])
        self.known = {}

    def row(self, name, function):
        if name not in self.known:
            self.known[name] = [float(function(run.states[0])) for run in self.runs]
        return self.known[name]

    def sensitivity(self, model, names, times):
        rows = np.ones((8 + len(self.probes), len(self.fields)))
        rows[1:3] = [self.row(k, lambda state, k=k: td.widths(state)[k]) for k in (0, 1)]
        rows[8:] = [self.row(name, probe.function) for name, probe in self.probes.items()]
        curve = scipy.interpolate.CubicSpline(self.fields, rows, axis=1)
        values, slopes = (curve(float(model.interaction.field), k)[:, None] for k in (0, 1))
        arrays = values, slopes[..., None], 0 * slopes[..., None], 0 * values[None]
        return td.Sensitivity(model, names, np.array([self.time]), *arrays, "", tuple(self.probes))


@pytest.mark.slow
def test_the_interval_covers_the_truth(tmp_path):
    """200 experiments of 500 shots each, with the field, the blur and the detection all free."""
    lab, time, names = td.Lab(1280, 3380), 4.0, ["field", "resolution", "detection"]
    model = td.Model((2, 2), lab.trap, lab.at_field(700, (1, 3), 7400))
    source, true = Tabulated(model, time, [692.0, 700.0, 708.0]), np.array([700, 0.6, 0.9])
    pool = td.sample(source.runs[1].states[0], 30_000, chains=256).points.reshape(-1, 4, 2)
    pulls, misfits = [], []
    for seed in range(200):
        points = pool[np.random.default_rng(seed).integers(len(pool), size=500)]
        np.savez(tmp_path / "a.npz", **imaged(points, *true[1:], seed, time))
        options = {"resolution": 0.5, "statistics": ["ratio", "pairs"], "detection": 1}
        rows = td.read_measurements(tmp_path / "a.npz", **options)
        problem = checked_problem(rows, model, names, None, None)
        source.probes = problem.measurements.terms.probes
        start, scales = problem.values, problem.scales
        linearise = functools.partial(problem.linearise, source)
        point, near, *_ = minimise(linearise, start, scales, problem.bounds, None, 12)
        pulls.append((point - true) / np.sqrt(covariance_of(near.jacobian, scales).diagonal()))
        misfits.append(np.sum(near.residuals_at(point) ** 2) / (len(rows) - 3))
    covered = np.mean(np.abs(pulls) < 1, axis=0)
    print("covered", covered, "mean pull", np.mean(pulls, axis=0), "χ²/dof", np.mean(misfits))
    np.testing.assert_allclose(covered, 0.683, atol=0.08)  # 2.4 standard errors
    assert np.mean(misfits) == approx(1, abs=0.2)


def test_format_5_opens():
    """Made by: tdecg fit data/synthetic_shots.csv --trap-hz 1280,3380 --trap-z-hz 7400 --states 1,3
    --field 720 --statistics ratio,pairs --resolution 0.4 --free field,resolution,detection"""
    fit = td.load_fit(ROOT / "tests/reference/fit_format_5.h5")
    assert "701.0 ± 1.2 G" in str(fit) and "close_pairs(0.899 µm)" in str(fit)
    points = fit.measurements
    np.testing.assert_allclose(points.pulls(fit.fitted - points.values), fit.residuals, atol=0.02)


@pytest.mark.slow
def test_the_close_pairs_of_both_methods_agree_with_shots():
    walked, summed = (
        td.load(ROOT / f"data/paper/{n}.h5") for n in ("walked_2+2", "expansion_2+2_32")
    )
    states = [run.states[list(run.times).index(2.5)] for run in (walked, summed)]
    odd = td.ground_state(td.Model((2, 1), parity="x"), basis=6).state
    np.testing.assert_allclose(*(td.close_pairs(state, 0.7) for state in states), rtol=0.02)
    for state in states[1], odd:
        shots = td.sample(state, 4000)
        up, down = shots.by_spin
        squares = ((up[:, :, :, None] - down[:, :, None]) ** 2).sum(axis=-1)
        value, error = shots.mean(lambda _, r2=squares: np.exp(-r2 / 0.98).mean(axis=(2, 3)))
        assert abs(td.close_pairs(state, 0.7) - value) < 4 * error


@pytest.mark.slow
@pytest.mark.parametrize("mode", [jax.jacfwd, jax.jacrev])
def test_a_fitted_model_is_a_model_like_any_other(mode, imaged_fit):
    slopes = mode(lambda model: td.simulate(model, [TIME], basis=1).width_x[0])(imaged_fit.model)
    high, low = (free_widths((TRAP[0] + side, TRAP[1]))[0] for side in (1e-5, -1e-5))
    assert slopes.trap.omega_x == approx((high - low) / 2e-5, rel=0.02)


@pytest.mark.slow
def test_a_posterior_knows_the_camera(table):
    rows = td.read_measurements(table, resolution=0.6, detection=0.9)
    fit = td.fit(rows, td.Model((1, 1), FREE.trap), "detection", surface=td.any_trap_surface())
    drawn, (value, error) = td.posterior(fit, 400)["detection"], fit.parameters["detection"]
    assert drawn.mean() == approx(value, abs=error / 2)
    assert drawn.std() == approx(error, rel=0.25)


def test_format_7_opens():
    """Made by: tdecg fit data/synthetic_shots.csv --trap-hz 1280,3380 --trap-z-hz 7400 --states 1,3
    --field 710 --resolution 0.5 --detection 0.9 --free field,detection --basis 4 --surface none
    --no-simulation-error"""
    fit = td.load_fit(ROOT / "tests/reference/fit_format_7.h5")
    assert "701.3 ± 2.8 G" in str(fit) and "0.9494 ± 0.0051" in str(fit)
    points = fit.measurements
    np.testing.assert_allclose(points.pulls(fit.fitted - points.values), fit.residuals, atol=1e-6)


def test_format_8_opens():
    """Made by: tdecg fit data/synthetic_momenta.csv --trap-hz 1280,3380 --trap-z-hz 7400
    --states 1,3 --field 702 --statistics widths --resolution 0.15 --field-of-view 7 --rotation 12
    --basis 8 --no-simulation-error"""
    fit = td.load_fit(ROOT / "tests/reference/fit_format_8.h5")
    assert fit.problem.camera.rotation == 12 and fit.measurements[0].is_cut
    points = fit.measurements
    np.testing.assert_allclose(points.pulls(fit.fitted - points.values), fit.residuals, atol=1e-6)

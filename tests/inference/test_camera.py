"""One camera before states and shots. All shots are synthetic."""

import numpy as np
import pytest

import tdecg_opt as td
from tdecg_opt.inference.data.dataset import Needs
from tests.approx import approx

LAB = td.Lab(1280, 3380)
X = np.linspace(-3, 3, 7)


@pytest.fixture(scope="module")
def state(pair_run):
    return pair_run.states[0]


@pytest.fixture(scope="module")
def samples(state):
    return {space: td.sample(state, 9000, space) for space in ("position", "momentum")}


@pytest.fixture
def photograph(samples, tmp_path):
    def photograph(space, camera, lab=None):
        td.write_shots(tmp_path / "a.csv", [(0.0, samples[space])], lab, 3000, camera=camera)
        return tmp_path / "a.csv"

    return photograph


def predicted(rows, state, camera):
    """What the rows should be in this state, as a fit would find it."""
    widths = dict(
        zip(td.runs.WIDTHS, [*td.widths(state), *td.widths(state, "momentum")], strict=True)
    )
    terms = [term for row in rows for term in row.terms(0.0)]
    values = [term.function(state) if term.function else widths[term.quantity] for term in terms]
    return Needs(rows).combined(np.array(values, float), camera)


@pytest.mark.parametrize(
    ("space", "view"), [("position", None), ("position", 3.0), ("momentum", 4.0)]
)
def test_each_statistic_is_predicted_through_the_whole_camera(photograph, state, space, view):
    camera = td.Camera(0.25, 0.9, field_of_view=view, pixel=0.3, magnification=1.1, rotation=20)
    near = td.Camera(0.1, 0.8, field_of_view=view, pixel=0.3, magnification=1.0)
    rows = td.read_measurements(
        photograph(space, camera), camera=near, statistics=["widths", "pairs", "tilt"]
    )
    assert {"close_pairs", "tilt", "detected"} < {row.quantity for row in rows}
    misses = predicted(rows, state, camera) - [row.value for row in rows]
    assert np.all(np.abs(misses) < 3.5 * np.array([row.error for row in rows]))


def test_a_turned_camera_is_refused_until_its_angle_is_given(photograph):
    path = photograph("position", td.Camera(rotation=-20))
    with pytest.raises(td.FileError, match=r"turned by about -(1[6-9]|2[0-4])°.*--rotation"):
        td.read_measurements(path)
    given = td.read_measurements(path, camera=td.Camera(rotation="-0.34906585rad"))
    straight = td.read_measurements(photograph("position", td.Camera()))
    assert [row.value for row in given] == approx([row.value for row in straight], rel=1e-5)


def test_a_fit_finds_the_angle_and_saves_it(photograph, tmp_path):
    rows = td.read_measurements(
        photograph("position", td.Camera(rotation=25)), statistics=["widths", "tilt"]
    )
    fit = td.fit(rows, td.Model((1, 1)), surface=True)
    for name, true in {"rotation": 25, "ln_kf_a": 1.15}.items():
        assert abs(fit.parameters[name].value - true) < 3 * fit.parameters[name].error
    fit.save(tmp_path / "fit.h5")
    assert str(td.load_fit(tmp_path / "fit.h5")) == str(fit) and "degrees" in str(fit)


def test_sizes_may_have_laboratory_units(photograph):
    bare = td.Camera(0.2, field_of_view=5, pixel=0.1)
    path = photograph("momentum", bare, LAB)
    named = td.Camera("0.2/um", field_of_view="5000 ħ/mm", pixel="0.1 1/µm")
    first, second = (td.read_measurements(path, LAB, camera=each) for each in (bare, named))
    assert [row.value for row in second] == approx([row.value for row in first])
    assert second[0].camera.resolution == approx(0.2)
    with pytest.raises(td.InputError, match=r"resolution must be a number.*ħ/µm"):
        td.read_measurements(path, LAB, resolution="0.2um")


def test_a_table_of_momentum_widths_needs_the_field_of_view(state):
    table = {
        "atoms": "1+1",
        "t_int (1/ω)": [1.0],
        "tof (ms)": 9,
        "momentum_width_x": 0.9,
        "error": 0.01,
    }
    with pytest.raises(td.InputError, match="field of view"):
        td.fit(table)
    rows = td.read_measurements(table, camera=td.Camera(field_of_view=4))
    axis = np.linspace(-4, 4, 201)
    inside = td.density(state, axis, axis, "momentum") * (np.hypot(axis[:, None], axis) < 4)
    true = np.sqrt(axis**2 @ inside.sum(axis=1) / inside.sum())
    assert rows[0].time == 1 and predicted(rows, state, rows[0].camera)[0] == approx(true, rel=3e-3)


@pytest.mark.parametrize(
    "function",
    [
        lambda given, **more: td.density(given, X, X, "momentum", "down", **more),
        lambda given, **more: td.correlator(given, X, X, [0.5, 0.0], **more),
        lambda given, **more: td.relative_correlator(given, X, X, **more),
        lambda given, **more: td.total_correlator(given, X, X, **more),
        lambda given, **more: td.pairing_correlator(given, X[3:], **more),
        lambda given, **more: td.close_pairs(given, 1.0, "momentum", **more),
    ],
)
def test_measured_shots_go_through_the_functions_of_a_state(photograph, state, function):
    camera = td.Camera(0.3, 0.9, magnification=2.0, rotation=30)
    (shots,) = td.read_shots(photograph("momentum", camera), camera=camera)
    found, true = function(shots, resolution=0.5), function(state, resolution=0.5)
    assert np.all(np.abs(found - true) < 4 * found.error + 0.1 * found.error.max())
    assert 0 < found.error.max() < 0.6 * np.abs(true).max()


def test_measured_shots_say_what_they_cannot_give(photograph, state):
    (shots,) = td.read_shots(photograph("momentum", td.Camera(0.3)), camera=td.Camera(0.3))
    for call, cause in {
        lambda: td.density(shots, X, X): 'space="momentum"',
        lambda: td.density(shots, X, X, "momentum", resolution=0.2): "above the camera's own",
        lambda: td.one_body_matrix(shots): "cannot be taken from measured shots",
        lambda: td.density(state, X, X, resolution=-1): "must not be negative",
        lambda: td.density(state, X, X, blur=1): "no option 'blur'",
    }.items():
        with pytest.raises(td.InputError, match=cause):
            call()
    maps = (td.relative_correlator(each, X, X, resolution=0.5) for each in (shots, state))
    measured, *_ = td.plot.comparison(X, X, *maps, lab=LAB)
    assert "µm" in measured.get_xlabel() and "µm" in td.plot.shot(shots, lab=LAB).get_xlabel()

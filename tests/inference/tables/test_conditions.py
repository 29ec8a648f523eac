import warnings

import numpy as np
import pytest
from pytest import approx

import tdecg_opt as td

LAB = td.Lab(1000, 4000)


@pytest.fixture
def read(tmp_path):
    def read(title, *cells, time="t (ms)", lab=LAB, more=""):
        rows = "".join(f"4,1,0.9,0.01,{cell}\n" for cell in cells)
        text = f"atoms,{time},ratio,error,{title}\n{rows}{more}"
        (tmp_path / "a.csv").write_text(text, encoding="utf-8")
        return td.read_measurements(tmp_path / "a.csv", lab)

    return read


@pytest.mark.parametrize(
    ("titles", "name", "size"),
    [
        (["field", "B (G)", "B [Gauss]", "B_field_G", "Magnetic field in G", "B / G"], "field", 1),
        (["B (mT)"], "field", 10),
        (["a3D (a0)", "a_3D/a_0", "scattering length (Bohr)", "$a_s$ ($a_0$)"], "a3d", 1),
        (["ln(kF a2D)", "ln_kf_a", r"$\ln(k_F a_{2D})$"], "ln_kf_a", 1),
        (["r_e", "effective_range"], "effective_range", 1),
        (["E_B/h (kHz)", "binding energy (kHz)"], "binding_energy", 1000),
        (["f_x (Hz)", "trap_x_hz", "ω_x/2π (Hz)", "nu_x [Hz]"], "omega_x", 1 / 2000),
        (["f_z (kHz)"], "omega_z", 1 / 2),
        (["omega_y", "ω_y/ω"], "omega_y", 1),
    ],
)
def test_a_column_that_varies_gives_each_row_its_own(read, titles, name, size):
    for title in titles:
        points = read(title, 2, 3)
        assert [p.conditions for p in points] == [{name: approx(k * size)} for k in (2, 3)], title
        assert f"{name} from {title!r}" in points.reading


def test_one_that_does_not_vary_is_left_to_the_model(read):
    assert read("field", 750, "750.0") == read("note", "a", "b")


@pytest.mark.parametrize("title", ["B", "B (V)", "omega_x (Hz)", "a3D", "a3D (nm)", "trap depth"])
def test_one_that_is_not_understood_is_not_guessed(read, title):
    with pytest.raises(td.FileError, match=r"varies .* not understood"):
        read(title, 2, 3)


@pytest.mark.parametrize(
    ("arguments", "options", "cause"),
    [
        (("field", 750, 760, ""), {}, "row 4: .*field"),
        (("field", 750, "760(2)"), {}, "row 3: .*plain"),
        (("field,B (G)", "1,1", "2,2"), {}, "both 'field' and"),
        (("f_x (Hz)", 900, 1000), {"time": "ωt"}, "whose ω"),
        (("a3D (a0)", 900, 1000), {"time": "t", "lab": None}, "--trap-hz"),
    ],
)
def test_what_is_unclear_is_refused(read, arguments, options, cause):
    with pytest.raises(td.FileError, match=cause):
        read(*arguments, **options)


def test_shots_are_grouped_by_their_conditions(tmp_path):
    places = np.random.default_rng(0).normal(size=(300, 2, 2))
    rows = [
        f"{shot},5,{stretch * x},{y},{field}"
        for field, stretch in ((700, 1), (800, 3))
        for shot, atoms in enumerate(places)
        for x, y in atoms
    ]
    (tmp_path / "a.csv").write_text("\n".join(["shot,time,x,y,B (G)", *rows]))
    first, second = td.read_measurements(tmp_path / "a.csv")
    assert (first.conditions, second.conditions) == ({"field": 700}, {"field": 800})
    assert second.value == approx(3 * first.value)


@pytest.mark.parametrize(
    ("title", "same", "other", "name"),
    [
        ("B (mT)", 70, 70.5, "field"),
        ("f_x (Hz)", 1000, 1100, "omega_x"),
        ("f_z (kHz)", 7.4, 7, "omega_z"),
    ],
)
def test_a_fit_refuses_a_model_that_contradicts_all_rows(read, title, same, other, name):
    model = td.Model((2, 2), LAB.trap, LAB.at_field(700, (1, 3), 7400))
    points = read(title, same, same)
    assert points.sources[0].common == {
        name: approx(td.inference.parameters.values_of(model, [name])[0])
    }

    def fit(value, free="omega_y"):
        rows = read(title, value, value, lab=None if name == "omega_x" and value == other else LAB)
        with warnings.catch_warnings(action="ignore"):
            return td.fit(rows, model, free, surface=td.any_trap_surface())

    assert fit(same).names and fit(other, free=name).names
    with pytest.raises(td.InputError, match=f"all rows give {name} = "):
        fit(other, "field_offset")


def test_a_trap_that_is_not_the_labs_is_named_at_once(read):
    with pytest.raises(
        td.FileError, match=r"'f_y .Hz.' gives the trap 3000 Hz in all rows, but 4000"
    ):
        read("f_y (Hz)", 3000, 3000)


@pytest.mark.parametrize(
    ("title", "cells", "in_lab_units", "in_own_units"),
    [
        ("a3D (a0)", (-9000, -14000), LAB.interaction(-1e4, 7400), td.Quasi2D(-0.6, 3.7)),
        ("E_B (Hz)", (300, 500), LAB.with_binding(400, 7400), td.Binding(0.2, 3.7)),
    ],
)
def test_a_condition_is_converted_to_the_models_unit(
    read, title, cells, in_lab_units, in_own_units
):
    def fitted(interaction):
        model = td.Model((2, 2), LAB.trap, interaction)
        with warnings.catch_warnings(action="ignore"):
            # A slice is a plain list, so the rows themselves must know their unit.
            fit = td.fit(read(title, *cells)[:], model, "omega_y", surface=td.any_trap_surface())
        return fit.fitted

    assert fitted(in_own_units) == approx(fitted(in_lab_units), rel=1e-6)

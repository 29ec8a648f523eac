from pathlib import Path

import pytest

import tdecg_opt as td
from tdecg_opt.cli.model_options import ModelOptions
from tdecg_opt.runs import to_record
from tests.approx import approx

PLANE, LINE = {"trap_hz": "1280,3380", "trap_z_hz": 7400}, {"trap_hz": "1500", "trap_z_hz": 9e3}


@pytest.mark.parametrize(
    ("options", "interaction"),
    [
        (PLANE | {"field": 750, "states": "1,3"}, td.Lab(1280, 3380).at_field(750, (1, 3), 7400)),
        (PLANE | {"binding_hz": 900}, td.Lab(1280, 3380).with_binding(900, 7400)),
        (LINE | {"a3d": 300}, td.Lab(1500).interaction(300, 9e3)),
        ({"trap": "1", "contact": 0.5}, td.Contact(0.5)),
        (
            {"trap": "1,1,1", "scattering_length": 2, "effective_range": 0.2},
            td.Scattering3D(0.5, 0.2),
        ),
    ],
)
def test_each_way_to_state_the_interaction(options, interaction):
    described = ModelOptions(**options)
    model = described.model()
    assert to_record(model) == to_record(
        td.Model(model.atoms, model.trap, interaction, lab=model.lab)
    )
    assert described.usual_parameter in td.parameter_names(described.model())


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--trap 1", "needs one of --potential, --a3d, --field, --contact"),
        ("--contact 1", "a trap in 2D needs"),
        ("--trap 1 --contact 1 --effective-range 1", "not both"),
        ("--trap-hz 1,2 --trap-z-hz 9 --field 700", "--states"),
        ("--trap-hz 1,2,3 --a3d 100", "needs --effective-range"),
        ("--trap 1,1,1,1", "one, two or three"),
    ],
)
def test_options_that_do_not_go_together(tdecg, options, words):
    status, _, errors = tdecg(f"ground {options}")
    assert status == 2 and words in errors


@pytest.mark.slow
def test_a_run_that_stops_early_and_goes_back(tdecg, result_of):
    found = result_of(tdecg("expand --atoms 1+1 --long-time --echo --json"))
    assert found["times"][-1] == approx(10.5, abs=0.1)
    assert found["asymptotic_aspect_ratio"] == approx(0.6439, rel=5e-3)
    assert 0.999 < found["echo"] < 1 + 1e-9


def test_measured_energies_are_read_with_their_calibration_beside_them():
    points = td.read_measurements(Path(__file__).parents[2] / "data/measured_impurity_weak.csv")
    assert points[1] == td.MeasuredEnergy((2, 1), 0.1942, 0.0047) and not points.doubts

import numpy as np
import pytest

from tests import two_atoms
from tests.approx import approx

LINE = "--atoms 1+1 --trap 1 --contact 2"


def test_the_levels_as_json(tdecg, result_of):
    found = result_of(tdecg(f"spectrum {LINE} --levels 2 --basis 4 --json"))
    np.testing.assert_allclose(found["relative_energy"], two_atoms.on_a_line(2, 2), atol=2e-3)
    assert found["total_energy"][1] == approx(2, abs=1e-3) and found["parity"] == ["even", "x"]
    assert found["total_energy_error"][0] > 0 and found["strength"]["g"] == [0, 0]


@pytest.mark.slow
def test_a_scan_in_the_laboratorys_units(tdecg, result_of, tmp_path):
    model = "--atoms 1+1 --trap-hz 1000,3000 --potential 0,0,0.1 --parity even"
    scan = "--levels 2 --basis 6 --vary omega_x=1kHz,1200Hz --plot levels.png --json"
    found = result_of(tdecg(f"spectrum {model} {scan}"))
    lines = [each["excitation_energy_hz"][1] for each in found.values()]
    assert lines == approx([2000, 2400], abs=0.1) and (tmp_path / "levels.png").exists()


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (f"spectrum {LINE} --level 3", "give --levels N"),
        (f"spectrum {LINE} --vary field=1,2", "no parameter 'field'"),
        (f"spectrum {LINE} --vary g", "g must be a number"),
        (f"spectrum {LINE} --vary omega_x=1,-1", "must be positive"),
        (f"expand {LINE} --fidelity 90", "share from 0 to 1"),
        (f"expand {LINE} --fidelity 0.9 --echo", "--echo needs one state"),
    ],
)
def test_bad_input_is_named(tdecg, command, cause):
    status, _, errors = tdecg(command)
    assert status == 2 and cause in errors

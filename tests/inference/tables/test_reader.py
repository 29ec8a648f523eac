import numpy as np
import openpyxl
import pytest

import tdecg_opt as td
from tests.approx import approx

CLEAN = "atoms,time,aspect_ratio,error\n1+1,2.5,0.75,0.01\n3+3,inf,0.9,0.02\n"
WANTED = [td.Measurement((1, 1), 2.5, 0.75, 0.01), td.Measurement((3, 3), np.inf, 0.9, 0.02)]


pytestmark = pytest.mark.filterwarnings("ignore:.*an empty time")


def read(tmp_path, text, encoding="utf-8", lab=None):
    (tmp_path / "table.csv").write_bytes(text.encode(encoding))
    return td.read_measurements(tmp_path / "table.csv", lab)


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",,\r\n,,,\r\n"),
        CLEAN.upper(),
        "# " + CLEAN.replace(",", " "),
        'Ratios, by atoms\n\n# the "time, in 1/ω\n' + CLEAN,
        'σ,Aspect ratio,N,t (1/ω),note\n"0,01","0,75",2,"2,5",a\n"0,02","0,9",6,∞,b\n',
    ],
)
def test_tables_as_people_save_them(tmp_path, text):
    assert read(tmp_path, text) == WANTED


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac_roman"]
)
def test_encodings_and_laboratory_times(tmp_path, encoding):
    text = CLEAN.replace("time", "time (µs)").replace("2.5", "100")
    found = read(tmp_path, text, encoding, td.Lab(1000, 4000))
    assert found[0].time == approx(2 * np.pi * 2000 * 100e-6)
    assert found[1] == WANTED[1]


def test_xlsx(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet()
    for row in (
        ["Synthetic"],
        [],
        ["N", "time", "ratio", "err"],
        [2, 2.5, 0.75, 0.01],
        [6, None, 0.9, 0.02],
    ):
        sheet.append(row)
    book.save(tmp_path / "table.xlsx")
    assert td.read_measurements(tmp_path / "table.xlsx", time="inf") == WANTED


def test_without_times_all_are_long_and_errors_may_be_relative(tmp_path):
    assert read(tmp_path, "N,ratio,error (%)\n2,0.5,2\n") == [
        td.Measurement((1, 1), np.inf, 0.5, 0.01)
    ]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (CLEAN, "", "no header"),
        (CLEAN[30:], "", "no rows"),
        ("error", "weight", "column error is missing"),
        ("time", "Zeit", "no time column"),
        ("time", "time_ms", "laboratory units"),
        ("time", "time (years)", "unknown unit"),
        ("time", "sigma", "both"),
        ("0.02", "0", "row 3: error must be positive"),
        ("0.02", "", "row 3: error is empty"),
        ("0.75", "nan", "row 2: aspect_ratio must be a number"),
        ("0.75", "0,75", "row 2: it has more cells"),
        ("0.9", '"0,9"', "row 3: .* decimal mark"),
        ("2.5", "-1", "row 2: time must not be negative"),
        ("3+3", "150+150", "row 3: .*too many"),
    ],
)
def test_faults_are_named_with_their_row(tmp_path, old, new, cause):
    with pytest.raises(td.FileError, match=cause):
        read(tmp_path, CLEAN.replace(old, new))


WIDE = "N,ωt,width_x (µm),err,δp_y (ħ/µm),momentum_width_y_error (%)\n2,1,3,0.3,,\n4,2,6,0.3,2,5\n"


def test_widths_in_laboratory_units(tmp_path):
    lab = td.Lab(1280, 3380)
    length, found = lab.length_unit * 1e6, read(tmp_path, WIDE, lab=lab)
    assert [point.quantity for point in found] == ["width_x", "width_x", "momentum_width_y"]
    wanted = [(3 / length, 0.3 / length), (6 / length, 0.3 / length), (2 * length, 0.1 * length)]
    np.testing.assert_allclose([(point.value, point.error) for point in found], wanted)


def test_widths_beside_a_ratio_are_read_only_on_request(tmp_path):
    text = "N,t,ratio,error,width_x,width_x_err,width_y\n2,1,0.9,0.01,2,0.1,5\n"
    with pytest.warns(UserWarning, match="not width_x"):
        assert read(tmp_path, text) == [td.Measurement((1, 1), 1, 0.9, 0.01)]
    found = td.read_measurements(tmp_path / "table.csv", quantities=["aspect_ratio", "width_x"])
    assert found[1] == td.MeasuredWidth((1, 1), 1, "width_x", 2, 0.1)
    with pytest.raises(td.FileError, match="width_y_error is missing"):
        td.read_measurements(tmp_path / "table.csv", quantities=["width_y"])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("(µm)", "(px)", "unknown unit"),
        ("2,1,3", "2,inf,3", "row 2: width_x needs a time"),
        ("3,0.3,,", ",,,", "row 2: width_x is empty"),
        ("2,5\n", "2,\n", "row 3: error is empty"),
    ],
)
def test_faults_in_widths_are_named(tmp_path, old, new, cause):
    with pytest.raises(td.FileError, match=cause):
        read(tmp_path, WIDE.replace(old, new), lab=td.Lab(1280, 3380))

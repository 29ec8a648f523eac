import pytest

import tdecg_opt as td
from tests.small_table import LAB

pytestmark = pytest.mark.filterwarnings("error")
HERTZ = LAB.frequency_unit


@pytest.mark.parametrize(
    "table",
    [
        "atoms,level,excitation_energy,error\n2+2,2,1.9,0.01\n",
        f"N;E_exc (kHz);err;Level\n4;{1.9e-3 * HERTZ};{1e-5 * HERTZ};2.0\n",
        f"atoms,excitation frequency (Hz),error,level no.\n4,{1.9 * HERTZ},{0.01 * HERTZ},2\n",
    ],
)
def test_a_line_with_its_level(read, table):
    (row,) = rows = read(table)
    assert (row.atoms, row.quantity, row.level) == ((2, 2), "excitation_energy", 2)
    assert (row.value, row.error) == pytest.approx((1.9, 0.01))
    assert "level from" in rows.reading and "not read" not in rows.reading


def test_a_missing_level_is_not_guessed(read):
    with pytest.raises(td.FileError, match="a line needs its level"):
        read("atoms,excitation_energy,error\n2+2,1.9,0.01\n")


@pytest.mark.parametrize(
    ("title", "cell", "cause"),
    [
        ("level", "0", "row 2: an excited level must be at least 1"),
        ("level", "1.5", "row 2: a level must be a whole number"),
        ("level", "", "row 2: .*level"),
        ("parity", "even", "may say which level"),
        ("mode", "2", "may say which level"),
        ("level (from 0)", "2", "may say which level"),
    ],
)
def test_a_level_that_is_not_understood_is_refused(read, title, cell, cause):
    with pytest.raises(td.FileError, match=cause):
        read(f"atoms,{title},excitation_energy,error\n2+2,{cell},1.9,0.01\n")


@pytest.mark.parametrize("cells", ["4,142;20", "4.142;20", "12.500 ± 20;"])
def test_a_mark_that_may_stand_for_thousands_is_refused(read, cells):
    with pytest.raises(td.FileError, match="may stand for thousands"):
        read(f"atoms;level;excitation_energy (Hz);error\n2+2;1;{cells}\n")
    (row,) = read("atoms;level;excitation_energy (kHz);error\n2+2;1;4.142;0.02\n")
    assert row.value * HERTZ == pytest.approx(4142)


@pytest.mark.parametrize(
    ("titles", "rows"),
    [
        ("interaction_energy (Hz);error", ["-1,234;20"]),
        ("separation_energy;error", ["850 Hz;20", "1.234 Hz;20"]),
        ("f_x (Hz);interaction_energy (Hz);error", ["1,280;-850;20", "980;-870;20"]),
        ("binding energy (Hz);interaction_energy (Hz);error", ["708;-850;20", "1.754;-870;20"]),
    ],
)
def test_so_it_is_in_any_other_column_of_hertz(read, titles, rows):
    table = f"atoms;{titles}\n" + "".join(f"1+1;{row}\n" for row in rows)
    with pytest.raises(td.FileError, match="may stand for thousands"):
        read(table)


@pytest.mark.parametrize(
    ("cells", "hertz"),
    [("5,123;0,25", 5.123), ("-5.123;0.250", -5.123), ("5.123e3;20", 5123), ("412.345;2", 412.345)],
)
def test_a_mark_that_must_be_decimal_is_read(read, cells, hertz):
    (row,) = read(f"atoms;interaction_energy (Hz);error\n1+1;{cells}\n")
    assert row.value * HERTZ == pytest.approx(hertz)


def test_a_row_of_units_may_repeat_those_of_the_titles(read):
    rows = read(
        "atoms,field (G),level,E_exc (Hz),error\n,G,-,Hz,-\n2,700,1,4142,20\n2,720,1,3452,20"
    )
    assert [row.conditions for row in rows] == [{"field": 700}, {"field": 720}]

"""Tables in memory, and columns that the user names. All hold the same synthetic rows."""

import re
import shlex

import astropy.units
import numpy as np
import pandas as pd
import pint
import pytest
import uncertainties
import xarray

import tdecg_opt as td
from tests.approx import approx
from tests.inference.tables.test_other_programs import COLUMNS, hdf5, renamed
from tests.small_table import LAB, assert_right, ratios, times

pytestmark = pytest.mark.filterwarnings("error")
UNITS, FRAME = pint.UnitRegistry(), pd.DataFrame(COLUMNS)
TIMELESS = {name: column for name, column in COLUMNS.items() if name != "tof_ms"}
TABLES = {
    "lists": COLUMNS,
    "arrays": {name: np.array(column) for name, column in COLUMNS.items()},
    "frame": FRAME,
    "filtered frame": pd.concat([FRAME, FRAME], ignore_index=True)[2:],
    "named index": FRAME.set_index(["atoms", "tof_ms"]),
    "missing notes": FRAME.assign(note=[None, "cold"], gain=[np.nan, np.nan]),
    "two levels of titles": FRAME.set_axis(
        pd.MultiIndex.from_tuples([("N", ""), ("t", "ms"), ("ratio", "mean"), ("ratio", "sem")]),
        axis=1,
    ),
    "pairs of atoms": COLUMNS | {"atoms": [(1, 1), (2, 2)]},
    "Pint": TIMELESS | {"time": [100, 200] * UNITS.us},
    "Pint in each cell": TIMELESS | {"time": [100 * UNITS.us, 0.2 * UNITS.ms]},
    "astropy": TIMELESS | {"time": [0.1, 0.2] * astropy.units.ms},
    "time deltas": pd.DataFrame(TIMELESS | {"time": pd.to_timedelta([100, 200], "us")}),
    "uncertainties": {
        "N": [2, 4],
        "t (ms)": [0.1, 0.2],
        "ratio": [uncertainties.ufloat(0.8, 0.02), uncertainties.ufloat(1.25, 0.05)],
    },
    "xarray": xarray.Dataset(
        {name: ("t", column) for name, column in TIMELESS.items()},
        {"t": ("t", [100, 200], {"units": "us"})},
    ),
}


@pytest.mark.parametrize("kind", TABLES)
def test_a_table_in_memory_reads_as_its_file(kind):
    assert_right(td.read_measurements(TABLES[kind], LAB))


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (FRAME.assign(error=[0.02, np.nan]), "row 2: error is empty"),
        (COLUMNS | {"error": [1, 2, 3]}, "differ in length"),
        (FRAME.set_axis(["N", "t_ms", "ratio", "ratio"], axis=1), "two columns have the title"),
        (TIMELESS | {"time": [1, 2] * UNITS.hour}, "must be a number"),
        ({}, "no header"),
        (7, "a path, a pandas frame or a mapping"),
    ],
)
def test_faults_in_memory_are_named(table, cause):
    with pytest.raises(td.TdecgError, match=cause):
        td.read_measurements(table, LAB)


def test_a_fit_takes_a_frame():
    truth = td.Model((2, 2), LAB, td.Scattering(1.3))
    values = np.asarray(td.any_trap_surface()(truth, ["200us", "400us"]))
    frame = pd.DataFrame({"N": 4, "delay": [200, 400], "ratio": values, "error": 0.01})
    fit = td.fit(frame, td.Model(trap=LAB), columns={"time (µs)": "delay"})
    assert fit.parameters["ln_kf_a"].value == approx(1.3, abs=0.01)


@pytest.mark.parametrize(
    ("table", "columns"),
    [
        (times("TOF_2", 0.1, 0.2), {"time (ms)": "TOF_2"}),
        (times("delay (ms)", 0.1, 0.2), {"time": "Delay (ms)"}),
        (times("delay_us", 100, 200), {"time": "delay_us"}),
        (times("time (ms),TOF_2", "7,0.1", "8,0.2"), {"time (ms)": "TOF_2"}),
        (times("t (10 µs)", 0.1, 0.2), {"time (ms)": "t (10 µs)"}),
        (
            ratios("shape_b,dev_2sigma", "0.8,0.04", "1.25,0.1"),
            {"ratio": "shape_b", "error": "dev_2sigma"},
        ),
        (ratios("ratio,err,boot", "0.8,9,0.02", "1.25,9,0.05"), {"error": "boot"}),
        (
            ratios("ratio,error,depth,power", "0.8,0.02,1,1", "1.25,0.05,2,2"),
            {"ignore": ["depth", "power"]},
        ),
        (
            "a;b;c;d\n2;0,1;0,8;0,02\n4;0,2;1,25;0,05\n",
            {"atoms": "a", "t (ms)": "b", "ratio": "c", "error": "d"},
        ),
        (hdf5(renamed("tof_ms", "wait"), wait={"units": "ms"}), {"time": "wait"}),
    ],
)
def test_the_user_says_what_a_column_means(read, table, columns):
    assert_right(read(table, columns=columns))


@pytest.mark.parametrize("title", ["coil (mT)", "coil_mT"])
def test_a_named_condition_keeps_its_unit(read, title):
    rows = read(ratios(f"ratio,error,{title}", "0.8,0.02,69", "1,1,70"), columns={"field": title})
    assert [row.conditions["field"] for row in rows] == [690, 700]
    assert title in rows.reading


def test_the_columns_of_shots_can_be_named():
    points = np.random.default_rng(0).normal(size=(400, 2)) * [2, 1]
    plain = {"shot": np.arange(400) // 2, "time": 5, "x": points[:, 0], "y": points[:, 1]}
    named = dict(zip(plain, ["pic", "wait", "u", "v"], strict=True))
    own = {named[name]: column for name, column in plain.items()}
    assert td.read_measurements(own, columns=named) == td.read_measurements(plain)


@pytest.mark.parametrize(
    "table",
    [
        times("TOF_2", 100, 200),
        times("t", 100, 200),
        times("t (µs),tof_raw", "100,7", "200,8"),
        times("delay", 100.0, 200.0),
        ratios("ratio,error (ours)", "0.8,0.02", "1.25,0.05"),
        ratios("ratio,err,sigma", "0.8,0.02,1", "1.25,0.05,1"),
        ratios("ratio (fit b),error", "0.8,0.02", "1.25,0.05"),
        ratios("ratio,error,depth", "0.8,0.02,1", "1.25,0.05,2"),
    ],
)
def test_a_refusal_shows_a_line_that_works(read, table):
    with pytest.raises(td.FileError) as refusal:
        read(table)
    option = re.findall(r"--column ('[^']*'|[^\s,]+)", str(refusal.value))[-1]
    meaning, title = shlex.split(option)[0].split("=")
    assert repr({meaning: title}) in str(refusal.value)
    assert_right(read(table, columns={meaning: title}))


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"time": "TOF_3"}, "no column 'TOF_3'"),
        ({"TOF_2": "time"}, "no meaning of a column"),
        ({"time": "TOF_2", "error": "TOF_2"}, "two meanings"),
    ],
)
def test_a_wrong_choice_is_named(read, columns, cause):
    with pytest.raises(td.TdecgError, match=cause):
        read(times("TOF_2", 0.1, 0.2), columns=columns)

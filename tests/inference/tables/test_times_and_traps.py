"""Nothing that a file says about the time or the trap is lost, and nothing is guessed."""

import io

import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io

import tdecg_opt as td
from tests.approx import approx
from tests.small_table import LAB

TIME = 400e-6 / LAB.time_unit
COLUMNS = {"atoms": [4, 6], "aspect_ratio": [0.963, 1.055], "error": [0.01, 0.01]}
TIMELESS = "atoms,ratio,error\n4,0.963,0.01\n6,1.055,0.01\n"


def hdf5(change):
    with h5py.File(stream := io.BytesIO(), "w") as file:
        file.create_group("day/results").update(COLUMNS)
        change(file, file["day/results"])
    return stream.getvalue()


def with_time(value, **attributes):
    return lambda _, group: group.create_dataset("time", data=[value] * 2).attrs.update(attributes)


def linked(file, group):
    file["settings/delay"], file["settings/delay"].attrs["unit"] = 0.4, "ms"
    group["tof"] = h5py.SoftLink("/settings/delay")


def igor(_, group):
    scaling = {"IGORWaveScaling": [[0, 0], [0, 4e-4]], "IGORWaveDimensionUnits": ["s"]}
    group["aspect_ratio"].attrs.update(scaling)


def frames(file, group):
    file.attrs["tof_us"] = 400
    group.create_dataset(
        "camera", (400,), [("index", "i4"), ("image", "u2", (512, 1024))], chunks=(1,)
    )
    group.create_dataset("images", (10**5, 10**5), "u2", chunks=(10, 10))


def matlab_text(file, group):
    file.attrs["tof_us"] = 400
    del group["atoms"]
    group["atoms"] = np.array([[ord(a), ord(b)] for a, b in zip("2+2", "3+3", strict=True)], "u2")
    group["atoms"].attrs["MATLAB_class"] = np.bytes_("char")


@pytest.mark.parametrize(
    "change",
    [
        lambda file, _: file.attrs.update(tof_us=400),
        lambda file, _: file["day"].attrs.update(TOF=0.4, TOF_unit="ms"),
        lambda file, _: file.update({"day/time_us": 400}),
        lambda file, group: (file.attrs.update(tof_us=9), group.attrs.update(tof_ms=0.4)),
        lambda _, group: group["aspect_ratio"].attrs.update(tof_us=400),
        with_time(0.4, Units="ms"),
        with_time(30, units="us", scale_factor=10.0, add_offset=100.0),
        linked,
        igor,
        frames,
        matlab_text,
    ],
)
def test_a_time_is_found_wherever_hdf5_keeps_it(read, change):
    rows = read(hdf5(change))
    assert [(row.atoms, row.time) for row in rows] == [((n, n), approx(TIME)) for n in (2, 3)]


def test_a_link_to_another_file_is_not_followed(read):
    with pytest.raises(td.FileError, match="'time' is a link"):
        read(hdf5(lambda _, group: group.update(time=h5py.ExternalLink("other.h5", "time"))))


def test_a_value_beside_a_matlab_struct_holds_for_it(read):
    variables = {"tof_us": 400, "scan": COLUMNS, "image": np.zeros((900, 900))}
    scipy.io.savemat(stream := io.BytesIO(), variables, do_compression=True)
    assert [row.time for row in read(stream.getvalue())] == approx([TIME] * 2)


def test_a_far_cell_of_a_workbook_is_no_part_of_its_table(read):
    book = openpyxl.Workbook()
    for row in (["N", "tof_us", "ratio", "error"], [4, 400, 0.9, 0.01]):
        book.active.append(row)
    book.active["XFD1"] = "=1+1"
    assert read(book)[0].time == approx(TIME)


def test_no_fit_takes_rows_without_a_time(read):
    with pytest.warns(UserWarning, match="does not say when"):
        rows = read(TIMELESS)
    with pytest.raises(td.InputError, match="--time 380us"):
        td.fit(rows[:1])
    assert [read(TIMELESS, time=time)[0].time for time in ("400us", np.inf)] == approx(
        [TIME, np.inf]
    )
    with pytest.raises(td.FileError, match="has no unit"):
        read(TIMELESS, time=400)
    with pytest.raises(td.FileError, match="each row has its own"):
        read("N,t (ms),ratio,error\n4,1,0.9,0.01\n", time="inf")


def test_bare_times_cannot_meet_a_lab_later(tmp_path):
    (tmp_path / "a.csv").write_text("atoms,time,ratio,error\n4,20,0.9,0.01\n")
    with pytest.raises(td.InputError, match="no unit"):
        td.fit(td.read_measurements(tmp_path / "a.csv"), td.Model(trap=LAB))


def test_a_width_needs_a_unit_beside_times_that_have_one(read):
    with pytest.raises(td.FileError, match="width_x has no unit"):
        read("N,t (ms),width_x,error\n4,1,9,0.1\n")


def test_a_tables_own_trap_is_used(tmp_path):
    truth = td.Model((2, 2), td.Lab(1000, 3380), td.Scattering(1.3))
    ratio = td.any_trap_surface()(truth, ["400us"])[0]
    text = f"N,tof_us,f_x (kHz),f_y (Hz),ratio,error\n4,400,1,3380,{ratio},0.01\n"
    (tmp_path / "a.csv").write_text(text)
    rows = list(td.read_measurements(tmp_path / "a.csv"))
    assert td.fit(rows).parameters["ln_kf_a"].value == approx(1.3, abs=0.01)
    with pytest.raises(td.InputError, match="the table's trap"):
        td.fit(rows, td.Model())


def test_joined_tables_keep_their_own_conditions(read):
    table = "N,tof_us,B (G),ratio,error\n4,400,{},{},0.01\n".format
    rows = read(table(690, 0.92)) + read(table(700, 0.97))
    fit = td.fit(
        rows, td.Model(trap=LAB, interaction=LAB.at_field(750, (1, 3), 7400)), "field_offset"
    )
    assert [row.conditions["field"] for row in fit.measurements] == [690, 700]


@pytest.mark.parametrize(
    ("title", "cells"), [("field", "690 G,70 mT"), ("B", "690G,700G"), ("B (G)", "690 G,700")]
)
def test_a_condition_may_have_its_unit_in_its_cells(read, title, cells):
    lines = "".join(f"4,400,0.9,0.01,{cell}\n" for cell in cells.split(","))
    rows = read(f"N,tof_us,ratio,error,{title}\n{lines}")
    assert [row.conditions["field"] for row in rows] == [690, 700]


@pytest.mark.parametrize(("title", "cells"), [("Feshbach", (690, 700)), ("coil", ("low", "high"))])
def test_rows_that_clash_are_refused_by_the_column_that_parts_them(read, title, cells):
    def table(second):
        rows = f"4,400,0.92,0.005,{cells[0]},x\n4,400,{second},0.005,{cells[1]},x\n"
        return f"N,tof_us,ratio,error,{title},note\n{rows}"

    assert len(read(table(0.925))) == 2
    with pytest.raises(td.FileError, match=f"differ in '{title}', which"):
        read(table(0.975))


def test_the_covariance_of_shots_goes_with_the_rows(read):
    random, lines = np.random.default_rng(0), ["cycle,ωt,x,y"]
    for time in (3, 8):
        points = random.normal(size=(200, 4, 2)) * random.choice([0.3, 1.7], (200, 1, 1))
        lines += [f"{k},{time},{x},{y}" for k, shot in enumerate(points) for x, y in shot]
    text = "\n".join(lines)
    rows = read(text, quantities=["width_x", "width_y"])
    whole = rows.covariance
    assert whole[0, 1] > 0.1 * rows[0].error * rows[1].error and not whole[:2, 2:].any()
    for order in ([3, 0, 2, 1], [3, 2], [1, 2, 0]):
        picked = td.Measurements(rows[k] for k in order)
        np.testing.assert_allclose(picked.covariance, whole[np.ix_(order, order)])
    joined = read(text, quantities="width_x") + read(text, quantities="width_y")
    np.testing.assert_allclose(
        td.Measurements(joined).covariance, whole[np.ix_(*[[0, 2, 1, 3]] * 2)]
    )

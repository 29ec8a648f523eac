"""What other programs put into a table, or beside it. All hold the same synthetic rows."""

import gzip
import io
import pickle

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io

import tdecg_opt as td
from tests.small_table import HEAD, ROWS, WANTED, assert_right, ratios, times

COLUMNS = {"atoms": [2, 4], "tof_ms": [0.1, 0.2], "ratio": [0.8, 1.25], "error": [0.02, 0.05]}
IGOR = "IGOR\nWAVES/D atoms ratio error\nBEGIN\n2 0.8 0.02\n4 1.25 0.05\nEND\nX SetScale{}, ratio\n"
pytestmark = [pytest.mark.filterwarnings("error")]


def written(write):
    write(stream := io.BytesIO())
    return stream.getvalue()


def hdf5(columns, **attributes):
    def write(stream):
        with h5py.File(stream, "w") as file:
            for name, column in columns.items():
                file[name] = column
                file[name].attrs.update(attributes.get(name, {}))

    return written(write)


def renamed(old, new):
    return {new if name == old else name: column for name, column in COLUMNS.items()}


RECORDS = np.rec.fromarrays(list(COLUMNS.values()), names=list(COLUMNS))
FILES = {
    "Fortran": "# N t_ms ratio error\n2 1.0D-01 8.0d-1 2.0D-02\n4 2.0D-01 1.25D+00 5.0D-02\n",
    "powers of ten": HEAD + "2,1×10⁻¹,0.8,2 x 10^-2\n4,0.2,0.125×10¹,0.05\n",
    "Mathematica": '{{"N", "t [ms]", "ratio", "err"},\n {2, 0.1, 0.8, 2.*^-2}, {4, .2, 1.25, .05}}',
    "Python lists": str([list(COLUMNS), *map(list, zip(*COLUMNS.values(), strict=True))]),
    "printed by pandas": str(pd.DataFrame(COLUMNS)),
    "written by R": '"N" "t_ms" "ratio" "error"\n"1" 2 0.1 0.8 0.02\n"2" 4 0.2 1.25 0.05\n',
    "Igor's step": IGOR.format('/P x,0.1,0.1,"ms"'),
    "Igor's interval": IGOR.format('/I x 100,200,"us"'),
    "Igor's open interval": IGOR.format(' x 1e-4,3e-4,"s"'),
    "a sum beside its parts": ratios(
        'stat,"sys,a +","sys,a -","sys,total +","sys,total -"',
        "0.8,0.012,0.01,-0.01,0.016,-0.016",
        "1.25,0.03,0.03,-0.03,0.04,-0.04",
    ).replace("stat", "ratio,stat"),
    "an error beside a spread": ratios("ratio,std,sem,count", "0.8,0.2,0.02,100", "1.25,.4,.05,64"),
    "Unix time": times("time,tof_set_ms", "1767261600,0.1", "1767262547,0.2"),
    "a spreadsheet's days": times("time,tof (ms)", "46034.41,0.1", "46034.42,0.2"),
    "seconds since the start": times("time (s),tof (ms)", "0,0.1", "947,0.2"),
    "the time of day": times("time,t (ms)", "09:41:07,0.1", "09:55:00,0.2"),
    "HDF5": hdf5(COLUMNS | {"image": np.zeros((5, 5)), "notes": np.arange(7)}),
    "HDF5 with units": hdf5(renamed("tof_ms", "tof"), tof={"units": "ms"}),
    "HDF5 in a group": hdf5({f"day/results/{name}": x for name, x in COLUMNS.items()}),
    "HDF5 records": hdf5({"table": RECORDS}),
    "MATLAB": written(lambda f: scipy.io.savemat(f, COLUMNS, oned_as="column")),
    "MATLAB struct": written(lambda f: scipy.io.savemat(f, {"d": COLUMNS}, do_compression=True)),
    "npz": written(lambda f: np.savez(f, **COLUMNS)),
}


@pytest.mark.parametrize("kind", FILES)
def test_it_is_read(read, kind):
    assert_right(read(FILES[kind]))


DOUBTFUL = {
    "standard deviation of single shots": ratios("ratio,std,n_shots", "0.8,.2,100", "1.25,.4,64"),
    "divided by √'count'": ratios("ratio,variance,count", "0.8,0.04,100", "1.25,0.16,64"),
    "label 'shape' over": "N,t (ms),shape,shape\n,,ratio,ratio_err\n" + ROWS,
}


@pytest.mark.parametrize("doubt", DOUBTFUL)
def test_it_is_read_with_a_warning(read, doubt):
    with pytest.warns(UserWarning, match=doubt):
        assert_right(read(DOUBTFUL[doubt]))


@pytest.mark.parametrize("remark", ["#: TOF [US],100", "# time = 0.1 ms", "# cold; t: 100 µs"])
def test_one_time_for_all_rows(read, remark):
    with pytest.warns(UserWarning, match="names a time"):
        found = read(f"{remark}\nN,ratio,error\n2,0.8,0.02\n4,1.25,0.05\n")
    assert_right(found, WANTED * [[1, 1, 1, 1], [1, 0.5, 1, 1]])


def test_times_without_a_unit_are_refused(read):
    with pytest.raises(td.FileError, match="has no unit"):
        read(times("time", 150, 300))
    with pytest.raises(td.FileError, match="'tof_raw' may hold the time"):
        read(times("t (ms),tof_raw", "0.1,7", "0.2,8"))
    assert read(times("time (1/ω)", 150, 300))[1].time == 300


LABVIEW = (
    "LabVIEW Measurement\t\nChannels\t3\nX0\t1E-4\nDelta_X\t0.0001\nX_Value\tN\tratio\terror\n"
)
REFUSED = {
    "holds a clock": times("time", 1767261600, 1767262547),
    "'X_Value' holds numbers": LABVIEW + "\t2\t0.8\t0.02\n\t4\t1.25\t0.05\n",
    "'x scaling .*' holds numbers": IGOR.format('/P x,5,5,""'),
    "each row its time": "# t = 1 ms\n# t = 2 ms\nN,ratio,error\n2,0.8,0.02\n",
    "999 seems to mark a missing": HEAD + ROWS + "6,0.2,999,0.05\n",
    "999 seems to mark a": "N,E_int,error\n2,-0.5,0.1\n3,-999,0.1\n",
    "may stand for a minus": "N,E_int,error\n2,(0.5),0.1\n",
    "whole number from 1": ratios("ratio,std,count", "0.8,0.2,0", "1.25,0.4,64"),
    "'Total' seems to sum": "run,"
    + HEAD
    + "a,2,0.1,0.8,0.02\nb,4,0.2,1.25,0.05\nTotal,6,0.3,2,0.1",
    "differ in length": hdf5(COLUMNS | {"error": [0.02, 0.05, 0.1]}),
    "damaged HDF5": hdf5(COLUMNS)[:900],
    "damaged MATLAB": FILES["MATLAB"][:150],
}


@pytest.mark.parametrize("cause", REFUSED)
def test_it_is_refused(read, cause):
    with pytest.raises(td.FileError, match=cause):
        read(REFUSED[cause])


@pytest.mark.parametrize("seed", range(20))
def test_a_binary_file_is_never_echoed(read, seed):
    noise = np.random.default_rng(seed).bytes(300)
    text = (HEAD + ROWS).encode()
    forms = noise, b"ratio,error," + noise, gzip.compress(text), pickle.dumps(COLUMNS)
    with pytest.raises(td.FileError, match=r"it is a binary file[ -~]{,80}$"):
        read(forms[seed % 4])

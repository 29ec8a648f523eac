"""Tables as programs and people write them. All hold the same synthetic rows."""

import io
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tdecg_opt as td
from tdecg_opt.inference.tables.frames import cells
from tests.small_table import HEAD, LAB, MS, ROWS, WANTED, assert_right, ratios, times

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    "text",
    [
        *(times(title, 0.1, 0.2) for title in ("t/ms", "tof [msec]", "Time in ms", "timeMs")),
        *(times(title, 100, 200) for title in ("t_us", r"$t$ ($\mu$s)", r"time (\g(m)s)")),
        *(times(title, 1e-4, 2e-4) for title in ("time (s)", "time_s", "t in seconds")),
        *(times(title, 0.1 * MS, 0.2 * MS) for title in ("ωt", "t (1/ω)", "t [ω⁻¹]")),
        times("t", "100 µs", "0.2ms"),
        times("t (ns)", "100 000", "200\u202f000"),
        times("t,unit", "100,us", "0.2,ms"),
        times("time unit,t", "ms,0.1", "ms,0.2"),
        times("t", 0.1, 0.2, "# times are in ms, errors are 1σ\n"),
        times("t", 0.1, 0.2, "# units: ms\n"),
        times("t", 0.1, 0.2, "Run of Monday. TOF in milliseconds\n\n"),
        times("t", 0.1, 0.2, ",ms,,\n"),
        times("t (ms)", 0.1, 0.2, "# after a hold of 50 µs\n"),
        times("t", 0.1, 0.2) + "# time unit: ms\n",
        "N,t,ratio,error\n-,ms,-,-\n" + ROWS,
        "N,t,ratio,error\n1,[ms],1,1\n" + ROWS,
        "N,t,ratio,error\n# ,ms,,\n" + ROWS,
        "N,t,ratio,error,unit\n" + ROWS.replace("\n", ",ms\n"),
        HEAD + "2,0.1,0.8,0.02\n\nN,error,t (µs),ratio\n4,0.05,200,1.25\n",
    ],
)
def test_a_unit_wherever_it_stands(read, text):
    assert_right(read(text))


@pytest.mark.parametrize(
    "text",
    [
        *(ratios(f"ratio,{t}", "0.8,0.025", "1.25,0.04") for t in ("rel_err", "error (relative)")),
        *(ratios(f"ratio,{t}", "0.8,2.5", "1.25,4") for t in ("err %", "error in per cent")),
        ratios("ratio,error", "0.8,2.5%", "1.25,4 %"),
        *(ratios(f"ratio,{t}", "0.8,0.04", "1.25,0.1") for t in ("2σ", "err_2sigma", "unc (k=2)")),
        *(ratios(f"ratio,{t}", "0.8,0.0392", "1.25,0.098") for t in ("95% CI", "error (95%)")),
        ratios("ratio,error (68.3% C.L.)", "0.8,0.02", "1.25,0.05"),
        ratios("ratio,variance", "0.8,0.0004", "1.25,0.0025"),
        ratios("ratio,stat,syst", "0.8,0.012,0.016", "1.25,0.05,0"),
        ratios("ratio,stat err,sys err (%)", "0.8,0.012,2", "1.25,0.03,3.2"),
        ratios("ratio,stat,sys,total error", "0.8,0.01,0.01,0.02", "1.25,0.01,0.01,0.05"),
        ratios("ratio,err+,err-", "0.8,0.022,-0.018", "1.25,0.05,0.05"),
        ratios("ratio,error_low,error_high", "0.8,0.02,0.02", "1.25,0.05,0.05"),
        ratios("ratio,low,high", "0.8,0.78,0.82", "1.25,1.2,1.3"),
        ratios("ratio,ci95_lower,ci95_upper", "0.8,0.7608,0.8392", "1.25,1.152,1.348"),
        ratios("ratio,error,rel_error,fit_error", "0.8,0.02,9,9", "1.25,0.05,9,9"),
        ratios("ratio", "0.80(2)", "1.250(30)(40)"),
        ratios("ratio", "8.0(2)e-1", "1.25(0.05)"),
        ratios("ratio", "0.8 ± 0.02", "1.25+/-0.05"),
        ratios("ratio ± error", "0.8 ± 2.5%", "1.25 +0.06 -0.04"),
        ratios("ratio ± 2σ", "0.8 ± 0.04", "(12.5 ± 1)e-1"),
        ratios("ratio,±", "0.8,± 0.02", "1.25,0.05"),
        "# errors are 2σ\n" + ratios("ratio,error", "0.8,0.04", "1.25,0.1"),
        "# Error bars: relative\n" + ratios("ratio,error", "0.8,0.025", "1.25,0.04"),
        *(
            ratios(f"{title},error", "1.25,0.03125", "0.8,0.032")
            for title in ("ratio (y/x)", "δr_y/δr_x", "1/AR", "ratio_yx", "inverse aspect ratio")
        ),
        *(
            ratios(titles, "0.8,0.02", "1.25,0.05")
            for titles in ("ratio (x/y),error (1σ)", "AR (a.u.),s.e.m.", "ratio [-],ratio_err")
        ),
        *(
            f"{title},t (ms),ratio,error\n1,0.1,0.8,0.02\n2,0.2,1.25,0.05\n"
            for title in ("N per spin", "N_up", "N/2", "pairs", "# atoms are per spin\nN")
        ),
        HEAD.replace("N", "N (up+down)").replace("ratio", "ratio (rms x / rms y)") + ROWS,
        "N↑,N↓,t (ms),ratio,error\n1,1,0.1,0.8,0.02\n2,2,0.2,1.25,0.05\n",
    ],
)
def test_what_a_value_and_its_error_mean(read, text):
    assert_right(read(text))


def saved(header, delimiter):
    file = io.StringIO()
    rows = [[2, 0.1, 0.8, 0.02], [4, 0.2, 1.25, 0.05]]
    np.savetxt(
        file, rows, header=f"Ratio and error by atoms and time\n{header}", delimiter=delimiter
    )
    return file.getvalue()


FRAME = pd.read_csv(io.StringIO(HEAD + ROWS))
SHOTS = pd.DataFrame(
    {"N": [2, 2, 4, 4], "t_ms": [0.1, 0.1, 0.2, 0.2], "ratio": [0.78, 0.82, 1.2, 1.3]}
)
EXPORTS = {
    "savetxt": saved("atoms tof [ms] aspect ratio error", " "),
    "savetxt with commas in the header": saved("atoms, time (ms), ratio, error", " "),
    "savetxt with commas in the rows": saved("atoms t_ms ratio error", ","),
    "spaces around ±": "N t ratio error\n2 0.1 ms 0.8 ± 0.02\n4 0.2 ms 1.25 ± 0.05\n",
    "pandas": FRAME.to_csv(),
    "pandas, read and saved again": pd.read_csv(io.StringIO(FRAME.to_csv())).to_csv(
        sep=";", decimal=","
    ),
    "pandas, printed": FRAME.to_string(index=False),
    "pandas, grouped": SHOTS.groupby(["N", "t_ms"]).agg({"ratio": ["mean", "sem"]}).to_csv(),
    "markdown": "| N | t (ms) | ratio | error |\n|---|---|---|---|\n"
    "|2|0.1|0.8|0.02|\n|4|0.2|1.25|0.05|",
    "Origin": "Long Name\tN\tt\tratio\terror\nUnits\t\tms\t\t\nComments\t\t\tfirst try\t\n"
    "\t2\t0.1\t0.8\t0.02\n\t4\t0.2\t1.25\t0.05\n",
    "Igor": "IGOR\rWAVES/D\tatoms\ttof\rBEGIN\r\t2\t0.1\r\t4\t0.2\rEND\r"
    'X SetScale/P x 0,1,"", tof; SetScale y 0,0,"ms", tof\r'
    "WAVES/D 'aspect ratio', err\rBEGIN\r0.8 0.02\r1.25 0.05\rEND\r",
    "LabVIEW": "LabVIEW Measurement\t\nTime\t10:00:00\n***End_of_Header***\n"
    + "".join(
        f"\nChannels\t4\nSamples\t1\t1\t1\t1\nY_Unit_Label\t\t{unit}\t\t\n***End_of_Header***\n"
        f"X_Value\tatoms\ttime\tratio\terror\tComment\n\t{row}\n"
        for unit, row in (("ms", "2,0\t0,1\t0,8\t0,02"), ("us", "4,0\t200,0\t1,25\t0,05"))
    ),
    "HEPData": '#: name: Table 1\nN,TOF [MS],ratio,stat +,stat -,"sys,imaging +","sys,imaging -"\n'
    "2,0.1,0.8,0.012,-0.012,2%,-2%\n4,0.2,1.25,0.03,-0.03,0.04,-0.04\n",
}


@pytest.mark.parametrize("program", EXPORTS)
def test_exports(read, program):
    assert_right(read(EXPORTS[program]))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (ratios("ratio,error (FWHM)", "0.8,0.02", "1,1"), "'error \\(FWHM\\)' .* 'fwhm'"),
        *(
            (ratios(f"ratio,error,{title}", "0.8,0.02,1", "1.25,0.05,2"), "varies")
            for title in ("B", "detuning", "kF a", "omega", "trap (kHz)", "a3D")
        ),
        (times("t (ms)", 1, ""), "row 3: its time is empty"),
        (times("t", 1, 2, "# the clock counts ms\n"), "row 1 says .* not understood"),
        ("# errors are probably 2 sigma\n" + HEAD + ROWS, "not understood"),
        (ratios("ratio,error,calibration error", "0.8,0.03,0.01", "1,1,1"), "'calibration'"),
        *((times(title, 1, 2), "has no unit") for title in ("t", "times", "tof")),
        (ratios("ratio²,error", "0.8,0.02", "1,1"), "'ratio²'"),
        (ratios("log ratio,error", "0.8,0.02", "1,1"), "'log'"),
        (ratios("ratio (momentum),error", "0.8,0.02", "1,1"), "'momentum'"),
        (ratios("ratio,CI", "0.8,0.02", "1,1"), "error is missing"),
        (ratios("ratio,error +", "0.8,0.02", "1,1"), "without the other"),
        (ratios("ratio,low,high", "0.8,0.02,0.02", "1,1,1"), "row 2: .* do not enclose"),
        (ratios("ratio,err low,err high", "0.8,0.78,0.82", "1,1,1"), "row 2: .* enclose"),
        (ratios("ratio,error", "0.80(2),0.02", "1,1"), "row 2: .* in its cell and in a column"),
        (ratios("ratio", "0.80(2)", "1.25"), "row 3: .* no error"),
        (ratios("ratio,error", "0.8 approx,0.02", "1,1"), "'0.8 approx'"),
        (ratios("ratio,error", "0.8,-0.02", "1,1"), "must be positive"),
        (times("t (10 µs)", 1, 2), "'10'"),
        (times("hold time (ms)", 1, 2), "'hold'"),
        (times("t (ms)", "100 µs", 2), "row 2: time is said to be in µs and in ms"),
        (times("t", "100 µs", 200), "row 3: time has no unit"),
        (times("t,unit", "1,px", "2,px"), "'px'"),
        (times("t (µs)", 1, 2, "# time in ms\n"), "contradicts"),
        ("N,t,ratio,error\n,frames,,\n" + ROWS, "'frames'"),
        (HEAD.replace("N", "N (lost)") + ROWS, "'lost'"),
        (HEAD + ROWS + "#N/A,0.1,0.8,0.02\n", "row 4: .*#N/A"),
        (HEAD + "#REF!,0.1,0.8,0.02\n" + ROWS, "row 2: .*#REF!"),
        (HEAD + ROWS + "six,n/a,n/a,n/a\n", "row 4"),
        (",N,ratio,error\n1.0,2,0.8,0.02\n", "no time column, but column 1"),
        ("# atoms mean ratio error\n2 0.8 0.02\n", "4 words"),
        (EXPORTS["Igor"].replace("\t4\t0.2\r", ""), "differ in length"),
    ],
)
def test_what_is_partly_understood_is_refused_by_name(read, text, cause):
    with pytest.raises(td.FileError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("# TOF = 5 ms\nN,ratio,error\n2,0.8,0.02\n", "names a time"),
        (",N,ratio,error\n1,2,0.8,0.02\n5,2,0.7,0.02\n", "does not say when"),
        (ratios("ratio,err+,err-", "0.8,0.03,0.01", "1,1,1"), "far from symmetric"),
        (ratios("ratio,error,sys", "0.8,0.03,0.01", "1,1,1"), "taken as statistical"),
    ],
)
def test_doubts_are_raised_and_kept(read, text, doubt):
    with pytest.warns(UserWarning, match=doubt):
        assert read(text).doubts


def test_other_columns_do_no_harm_and_the_reading_says_what_was_done(read):
    titles = "ratio (y/x),error (2σ),B (G),gain,time stamp,sigma_x,n_shots"
    found = read(ratios(titles, "1.25,0.0625,750,7,12:00,3,90", "0.8,0.064,750.0,8,12:05,4,80"))
    assert_right(found)
    for part in ("'t (ms)' (ms)", "'ratio (y/x)' (inverted)", "(2σ)", "not read: 'B (G)'"):
        assert part in found.reading


@given(
    word=st.from_regex(r"[qzjv]{3,6}", fullmatch=True),
    column=st.integers(0, 3),
    form=st.sampled_from(["{} ({})", "{}_{}", "{1} {0}"]),
)
def test_an_unknown_word_in_a_used_title_is_always_named(tmp_path_factory, word, column, form):
    titles, path = HEAD.strip().split(","), tmp_path_factory.mktemp("word") / "table.csv"
    titles[column] = form.format(titles[column], word)
    path.write_text(",".join(titles) + "\n" + ROWS)
    with pytest.raises(td.FileError, match=f"'{word}'"):
        td.read_measurements(path, LAB)


TITLES, TWO, FOUR = ["N", "t (ms)", "ratio", "error"], [2, 0.1, 0.8, 0.02], [4, 0.2, 1.25, 0.05]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def test_hidden_sheets_and_rows(read):
    book = workbook(old=[TITLES, [2, 0.1, 9, 9]], new=[TITLES, TWO, [6, 1, 9, 9], FOUR])
    book["old"].sheet_state, book["new"].row_dimensions[3].hidden, book.active = "hidden", True, 1
    with pytest.warns(UserWarning, match="hidden rows are left out: 3"):
        assert_right(read(book))
    assert read(book, sheet="old")[0].value == 9


def test_a_sheet_for_each_atom_number(read):
    assert_right(read(workbook(a=[TITLES, TWO], notes=[["Time to go"]], b=[TITLES, FOUR])))
    assert_right(read(workbook(**{"N=2": [TITLES[1:], TWO[1:]], "2+2": [TITLES[1:], FOUR[1:]]})))


def test_sheets_that_overlap_are_not_joined(read):
    book = workbook(raw=[TITLES, [2, 0.1, 9, 9]], final=[TITLES, TWO, FOUR])
    with pytest.raises(td.FileError, match="'raw' and 'final'"):
        read(book)
    assert_right(read(book, sheet="final"))
    assert_right(read(workbook(data=[TITLES, TWO, FOUR], copy=[TITLES, TWO, FOUR])))


def test_merged_cells(read):
    rows = [
        ["Ratios"],
        ["N", "t (ms)", "ratio"],
        [None, None, "value", "error"],
        TWO,
        [4, None, 1.25, 0.05],
    ]
    book = workbook(s=rows)
    for area in ("A1:D1", "A2:A3", "B2:B3", "C2:D2", "B4:B5"):
        book["s"].merge_cells(area)
    assert_right(read(book), WANTED * [[1, 1, 1, 1], [1, 0.5, 1, 1]])


@pytest.mark.parametrize("title", ["error", "error (%)"])
def test_formats_that_show_a_unit(read, title):
    sheet = (
        book := workbook(s=[["N", "t", "ratio", title], [2, 0.1, 0.8, 0.025], [4, 0.2, 1.25, 4]])
    )["s"]
    for place, shown in {"B2": '0.0" ms"', "B3": r"0.0\ \m\s", "D2": "0.0%", "D3": '0"%"'}.items():
        sheet[place].number_format = shown
    sheet["XFD1048576"].number_format = "0.00"
    assert_right(read(book))


@pytest.mark.parametrize(
    ("stored", "is_read"), [("<v />", False), ("<v>0</v>", False), ("<v>0.1</v>", True)]
)
def test_formulas(read, stored, is_read):
    workbook(s=[TITLES, [2, "=1/10", 0.8, 0.02], FOUR]).save(plain := io.BytesIO())
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(edited := io.BytesIO(), "w") as target:
        for name in source.namelist():
            text = source.read(name).replace(b"<v></v>", b"<v />")
            target.writestr(name, text.replace(b"<v />", stored.encode()))
    if is_read:
        assert_right(read(edited.getvalue()))
    else:
        with pytest.raises(td.FileError, match="row 2: time is a formula without a value"):
            read(edited.getvalue())


def test_past_the_limits_a_table_is_refused(read, monkeypatch):
    with pytest.raises(td.FileError, match="more rows than the limit of 200,000"):
        read(HEAD + ROWS * 101_000)
    monkeypatch.setattr(cells, "MOST_BYTES", 50)
    with pytest.raises(td.FileError, match="larger than the limit"):
        read(HEAD + ROWS * 2)


def test_damage_gives_a_message_or_a_table(read):
    workbook(s=[TITLES, TWO, FOUR]).save(book := io.BytesIO())
    rng, refused = np.random.default_rng(0), 0
    for whole in (book.getvalue(), *(text.encode() for text in EXPORTS.values())):
        for place, byte in zip(
            rng.integers(len(whole), size=15), rng.integers(256, size=15), strict=True
        ):
            with warnings.catch_warnings(action="ignore"):
                try:
                    assert read(whole[:place] + bytes([byte]) + whole[place + 1 :])
                except td.FileError:
                    refused += 1
    assert refused > 50

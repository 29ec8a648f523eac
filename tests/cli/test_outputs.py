"""A result replaces only one of its own kind."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import tdecg_opt as td

TABLE = Path(__file__).parents[2] / "data/synthetic_three_rows.csv"
RUN = Path(__file__).parents[1] / "reference/run_format_1.h5"


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("fit table.csv --out", "table.csv"),
        ("fit table.csv --out", "link.h5"),
        ("fit table.csv --out", "run.h5"),
        ("expand --out", "table.csv"),
        ("surface --paper --out", "run.h5"),
        *(("fit table.csv --plot", f"mine.{kind}") for kind in ("png", "pdf", "svg")),
    ],
)
def test_another_file_is_left_alone(tdecg, command, name):
    Path("table.csv").write_bytes(TABLE.read_bytes())
    Path("run.h5").write_bytes(RUN.read_bytes())
    Path("link.h5").symlink_to("table.csv")
    if name.startswith("mine"):
        Figure().savefig(name)
    before = Path(name).read_bytes()
    status, output, errors = tdecg(f"{command} {name}")
    assert (status, output, Path(name).read_bytes()) == (2, "", before)
    assert f"{name} is there already" in errors


@pytest.mark.parametrize("kind", ["png", "pdf", "svg"])
def test_a_command_may_be_repeated(tdecg, kind):
    Path("fit.h5").touch()
    for _ in range(2):
        assert tdecg(f"fit {TABLE} --out fit.h5 --plot fit.{kind}")[0] == 0


def test_python_leaves_other_files_alone_too(tmp_path):
    (table := tmp_path / "table.csv").write_bytes(TABLE.read_bytes())
    samples = [(1, td.Shots(np.random.default_rng(0).normal(size=(8, 20, 2, 2)), "position", {}))]
    for write in (td.load(RUN).save, td.paper_surface().save, lambda x: td.write_shots(x, samples)):
        with pytest.raises(td.FileError, match="not replaced"):
            write(table)
        (tmp_path / "own").unlink(missing_ok=True)
        write(tmp_path / "own")
        write(tmp_path / "own")
    assert table.read_bytes() == TABLE.read_bytes()


def test_sigma_is_an_option(tdecg, result_of):
    assert result_of(tdecg("calibrate --sigma 0.07 --json"))["sigma"] == 0.07
    assert tdecg("ground --trap 1 --contact 1 --sigma 0.07")[0] == 2

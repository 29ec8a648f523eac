import errno
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import tdecg_opt as td
from tests.approx import approx


def test_calibrate_both_ways(tdecg, result_of):
    assert result_of(tdecg("calibrate --json"))["U0"] == approx(104.308601)
    found = result_of(tdecg("calibrate --atoms 4 --potential 96.017138,22.739779,0.1 --json"))
    assert (found["ln_kf_a"], found["effective_range"]) == approx((1.15, -0.2), abs=1e-6)
    assert result_of(tdecg("calibrate --potential=-5,0,0.1 --json"))["dimer_energy"] is None


def test_ground(tdecg, result_of, exact):
    found = result_of(tdecg("ground --atoms 1+1 --json"))
    assert found["relative_energy"] == approx(exact["relative_energy"], abs=1e-6)
    assert "release_energy" in tdecg("ground --atoms 1+1")[1]


def test_expand_saves_draws_and_cleans_up(tdecg, result_of, exact, tmp_path):
    outcome = tdecg("expand --atoms 1+1 --times 0,1 --out run.h5 --plot run.png --json")
    found = result_of(outcome)
    np.testing.assert_allclose(found["aspect_ratio"], exact["aspect_ratio"][:2], rtol=2e-4)
    assert found["width_x"] == td.load("run.h5").width_x.tolist()
    assert "expansion: 100%" in outcome[2]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["run.h5", "run.png"]


def test_method_options_reach_the_run(tdecg):
    method = (
        "--stepper euler --step-size 0.001 --regularisation pseudo-inverse --equations mclachlan"
    )
    assert (
        tdecg(f"expand --atoms 2 --potential 0,0,1 --basis 1 --times 0.01 {method} --out r.h5")[0]
        == 0
    )
    settings = td.load("r.h5").method
    chosen = (settings.stepper, settings.regularisation, settings.equations)
    assert chosen == (td.Euler(1e-3), td.PseudoInverse(), td.McLachlan())


@pytest.mark.slow
def test_converge(tdecg, result_of, tmp_path):
    command = "converge --atoms 1+1 --times 0,1 --bases 6,8 --seeds 0 --epsilons 1e-8 --workers 1"
    found = result_of(tdecg(f"{command} --json --plot ladder.pdf"))
    assert [run["basis"] for run in found["runs"]] == [8, 6]
    assert 0 < found["aspect_ratio"]["error"][1] < 1e-2
    assert (tmp_path / "ladder.pdf").read_bytes().startswith(b"%PDF")
    assert "by epsilon" in tdecg(command)[1]


@pytest.mark.slow
def test_fit_finds_the_interaction_from_exact_ratios(tdecg, result_of, exact, tmp_path):
    rows = [
        f"1+1,{t},{r},0.001" for t, r in zip(exact["times"], exact["aspect_ratio"], strict=True)
    ]
    (tmp_path / "table.csv").write_text("\n".join(["atoms,time,aspect_ratio,error", *rows]))
    found = result_of(
        tdecg("fit table.csv --ln-kf-a 0.8 --no-simulation-error --json --plot a.png")
    )
    assert found["parameters"]["ln_kf_a"]["value"] == approx(1.15, abs=0.01)
    error = 0.001 / np.linalg.norm(exact["d_aspect_ratio"]["ln_kf_a"])
    assert found["error_parts"]["ln_kf_a"]["measurements"] == approx(error, rel=0.03)
    assert found["dof"] == 6
    assert found["chi2"] < 0.1


def test_a_campaign_needs_no_field_on_the_command_line(tdecg, result_of):
    table = Path(__file__).parents[2] / "data/synthetic_campaign.csv"
    lab = "--trap-hz 1280,3380 --trap-z-hz 7400 --states 1,3"
    found = result_of(tdecg(f"fit {table} {lab} --json"))
    value, error = found["parameters"]["field_offset"].values()
    assert value == approx(4, abs=2 * error)
    assert (found["used_surface"], found["warnings"]) == (True, [])


def test_the_main_job_of_the_readme(tdecg, result_of, tmp_path):
    table = Path(__file__).parents[2] / "data/synthetic_three_rows.csv"
    found = result_of(
        tdecg(f"fit {table} --trap-hz 1280,3380 --plot fit.png --out fit.h5 --profile --json")
    )
    value, error = found["parameters"]["ln_kf_a"].values()
    assert value == approx(1.15, abs=error)
    assert (found["used_surface"], found["dof"], found["warnings"]) == (True, 2, [])
    assert td.load_fit("fit.h5").parameters["ln_kf_a"] == (value, error)
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_fit_in_laboratory_units(tdecg, result_of, tmp_path):
    lab = td.Lab(1280, 3380, mass=40)
    run = td.simulate(td.Model((1, 1), lab.trap, lab.interaction(-4000, 7500)), [3.0])
    row = f"2;{3e3 * lab.time_unit};{1e6 * lab.length_unit * run.width_y[0]};0.001"
    (tmp_path / "table.csv").write_text(f"N;t (ms);width_y (um);err\n{row}")
    model = "--trap-hz 1280,3380 --mass 40 --trap-z-hz 7500 --a3d=-4200 --no-simulation-error"
    found = result_of(tdecg(f"fit table.csv {model} --json --plot fit.png"))
    assert found["parameters"]["a3d"]["value"] == approx(-4000, rel=2e-3)


def test_sensitivity(tdecg, result_of):
    found = result_of(tdecg("sensitivity --atom-numbers 4,6 --json --plot slopes.png"))
    assert found["fisher"]["atoms"][0] == "3+3"
    assert found["2+2"]["aspect_ratio"]["jacobian"]["ln_kf_a"][3] == approx(0.1, rel=0.1)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("ground --trap=-1,1", "omega_x"),
        ("ground --trap 1,1,1,1", "--trap"),
        ("ground --trap 1", "--contact"),
        ("ground --ln-kf-a nan", "ln_kf_a"),
        ("ground --ln-kf-a one", "--ln-kf-a"),
        ("ground --atoms 13+6", "limit"),
        ("ground --basis 100000", "memory"),
        ("ground --effective-range 5", "no double Gaussian"),
        ("ground --potential 1,1,1 --ln-kf-a 1", "not both"),
        ("expand --times 5,1", "order"),
        ("expand --times 1e9", "times reach ωt = 1e+09"),
        ("converge --times 1e9 --workers 1", "times reach"),
        ("expand --trap 1e-9,1e9", "frequencies differ by a factor of 1e+18"),
        ("expand --out nowhere/run.h5", "no folder"),
        ("expand --plot run.bmp", "must end in"),
        ("expand --step-size 0.1", "euler"),
        ("expand --unknown", "--unknown"),
        ("fit missing.csv", "missing.csv"),
        ("ground --a3d 5000", "--trap-hz"),
        ("ground --a3d 5000 --trap-hz 1280,3380", "go together"),
        ("ground --a3d 5000 --trap-z-hz 7500 --trap-hz 1280,3380 --ln-kf-a 1", "not both"),
        ("converge --workers 2 --scheduler 127.0.0.1:1", "not both"),
        ("sensitivity --surface paper --ln-kf-a 2", "does not extrapolate"),
        ("sensitivity --surface missing.h5", "missing.h5"),
        ("surface --out s.h5", "--range"),
        ("surface --out s.h5 --paper --basis 8", "--paper"),
    ],
)
def test_bad_input_exits_with_2_and_one_line(tdecg, command, cause):
    status, output, errors = tdecg(command)
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert cause in errors


# The command stops itself, at a fixed step: a signal from outside may come after its end.
STOPPING = """
import gc, os, signal
from tdecg_opt.cli import main
from tdecg_opt.runs.execution import checkpoints

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores Ctrl-C
checkpoints.SECONDS_BETWEEN_SAVES, save, saves = 0, checkpoints.Checkpoint.save, []


def in_collector():
    gc.callbacks.append(lambda *_: signal.raise_signal(signal.SIGINT))
    gc.collect()
    gc.callbacks.pop()


def save_and_stop(self, tree):
    save(self, tree)
    saves.extend(["expansion"] * self.path.name.startswith("expansion"))
    if len(saves) == 50:
        {stop}


checkpoints.Checkpoint.save = save_and_stop
main()
"""


@pytest.mark.parametrize(
    ("stop", "status"),
    [
        pytest.param("signal.raise_signal(signal.SIGKILL)", -9, marks=pytest.mark.slow),
        pytest.param("signal.raise_signal(signal.SIGINT)", 130, marks=pytest.mark.slow),
        ("in_collector()", 130),
    ],
    ids=["kill -9", "ctrl-c", "ctrl-c that Python drops"],
)
def test_the_same_command_resumes(tdecg, result_of, tmp_path, stop, status):
    arguments = "expand --atoms 2+2 --potential 96,22.7,0.1 --basis 8 --times 5 --json --out run.h5"
    command = [sys.executable, "-c", STOPPING.format(stop=stop), *arguments.split()]
    assert subprocess.run(command, capture_output=True).returncode == status
    assert not (tmp_path / "run.h5").exists()
    resumed = tdecg(arguments)
    assert "expansion: 0%" not in resumed[2]
    assert result_of(resumed) == result_of(tdecg(arguments))


def test_a_result_outlives_a_full_disk(tdecg, tmp_path, monkeypatch):
    def write(path, data):
        if path.is_relative_to(tmp_path / "full"):
            raise OSError(errno.ENOSPC, "No space left on device")
        return plain(path, data)

    plain = Path.write_bytes
    (tmp_path / "full").mkdir()
    monkeypatch.setattr(Path, "write_bytes", write)
    ideal = "expand --atoms 1+1 --potential 0,0,0.1 --basis 1 --times 1"
    status, output, errors = tdecg(f"{ideal} --out full/run.h5")
    assert status == 2 and "aspect_ratio" in output and "without checkpoints" in errors
    spare = re.search(r"No space left on device. The result is saved as (\S+) instead", errors)[1]
    assert td.load(spare).times.tolist() == [1]


def test_a_laboratory_file_gives_the_clean_tables_fit(tdecg, tmp_path):
    rows = "1;1,543(95)\n2;1,145(52)\n3;1,109(49)"
    (tmp_path / "lab.csv").write_text(f"# errors below\natoms per spin;AR (y/x) ± 2σ\n{rows}")
    status, _, errors = tdecg("fit lab.csv")
    assert status == 2 and "--time 380us" in errors
    status, report, _ = tdecg("fit lab.csv --time inf --out fit.h5")
    table = Path(__file__).parents[2] / "data/synthetic_three_rows.csv"
    clean = td.fit(td.read_measurements(table)).parameters["ln_kf_a"]
    found = td.load_fit("fit.h5").parameters["ln_kf_a"]
    assert status == 0 and f"ln(k_F a_2D)  {found}" in report
    assert tuple(found) == approx(tuple(clean), abs=1e-3)
    for part in ("3 from lab.csv", "(per spin)", "(inverted)", "the same cells (2σ)"):
        assert part in report and part in repr(td.load_fit("fit.h5"))


def test_monte_carlo_is_chosen_by_name(tdecg, result_of):
    command = "expand --atoms 1+1 --times 0.2 --walkers 200 --ansatz 1 --seed 4 --json"
    found = result_of(tdecg(f"{command} --method monte-carlo --out run.h5"))
    assert (found["method"], found["walkers"], found["seed"]) == ("monte-carlo", 256, 4)
    for flags, cause in {
        "": "go with --method monte-carlo",
        "--method monte-carlo --basis 4": "basis is no option of MonteCarlo",
        "--method monte-carlo --tolerance 0.1": "stepper is no option of MonteCarlo",
        "--method monte-carlo --echo": "--echo needs --method gaussians",
    }.items():
        status, _, errors = tdecg(f"{command} {flags}")
        assert status == 2 and cause in errors
    assert result_of(tdecg("estimate --atoms 6+6 --walkers 512 --times 1 --json"))["steps"] > 20

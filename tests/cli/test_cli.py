import json
import signal
import subprocess
import sys

import numpy as np
import pytest

import tdecg_opt as td
from tdecg_opt.cli import main


@pytest.fixture
def tdecg(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(command):
        with pytest.raises(SystemExit) as stop:
            main(command.split())
        return stop.value.code, *capsys.readouterr()

    return run


def result_of(outcome):
    status, output, errors = outcome
    assert status == 0, errors
    return json.loads(output, parse_constant=pytest.fail)


def test_calibrate_both_ways(tdecg):
    assert result_of(tdecg("calibrate --json"))["U0"] == pytest.approx(104.308601)
    found = result_of(tdecg("calibrate --atoms 4 --potential 96.017138,22.739779,0.1 --json"))
    assert (found["ln_kf_a"], found["effective_range"]) == pytest.approx((1.15, -0.2), abs=1e-6)
    assert result_of(tdecg("calibrate --potential=-5,0,0.1 --json"))["dimer_energy"] is None


def test_ground(tdecg, exact):
    found = result_of(tdecg("ground --atoms 1+1 --json"))
    assert found["relative_energy"] == pytest.approx(exact["relative_energy"], abs=1e-6)
    assert "release_energy" in tdecg("ground --atoms 1+1")[1]


def test_expand_saves_draws_and_cleans_up(tdecg, exact, tmp_path):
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
    settings = td.load("r.h5").settings
    chosen = (settings.stepper, settings.regularisation, settings.equations)
    assert chosen == (td.Euler(1e-3), td.PseudoInverse(), td.McLachlan())


def test_converge(tdecg, tmp_path):
    command = "converge --atoms 1+1 --times 0,1 --bases 6,8 --seeds 0 --epsilons 1e-8 --workers 1"
    found = result_of(tdecg(f"{command} --json --plot ladder.pdf"))
    assert [run["basis"] for run in found["runs"]] == [8, 6]
    assert 0 < found["aspect_ratio"]["error"][1] < 1e-2
    assert (tmp_path / "ladder.pdf").read_bytes().startswith(b"%PDF")
    assert "by epsilon" in tdecg(command)[1]


def test_fit_finds_the_interaction_from_exact_ratios(tdecg, exact, tmp_path):
    rows = [
        f"1+1,{t},{r},0.001" for t, r in zip(exact["times"], exact["aspect_ratio"], strict=True)
    ]
    (tmp_path / "table.csv").write_text("\n".join(["atoms,time,aspect_ratio,error", *rows]))
    found = result_of(tdecg("fit table.csv --ln-kf-a 0.8 --free ln_kf_a --json --plot fit.png"))
    assert found["parameters"]["ln_kf_a"]["value"] == pytest.approx(1.15, abs=0.01)
    error = 0.001 / np.linalg.norm(exact["d_aspect_ratio"]["ln_kf_a"])
    assert found["parameters"]["ln_kf_a"]["error"] == pytest.approx(error, rel=0.03)
    assert found["dof"] == 6
    assert found["chi2"] < 0.1


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("ground --trap=-1,1", "omega_x"),
        ("ground --trap 1", "--trap"),
        ("ground --ln-kf-a nan", "ln_kf_a"),
        ("ground --ln-kf-a one", "--ln-kf-a"),
        ("ground --atoms 3+2", "unequal"),
        ("ground --basis 100000", "memory"),
        ("ground --effective-range 5", "no double Gaussian"),
        ("ground --potential 1,1,1 --ln-kf-a 1", "not both"),
        ("expand --times 5,1", "order"),
        ("expand --out nowhere/run.h5", "no folder"),
        ("expand --plot run.bmp", "must end in"),
        ("expand --step-size 0.1", "euler"),
        ("expand --unknown", "--unknown"),
        ("fit missing.csv", "missing.csv"),
    ],
)
def test_bad_input_exits_with_2_and_one_line(tdecg, command, cause):
    status, output, errors = tdecg(command)
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert cause in errors


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT], ids=["kill -9", "ctrl-c"])
def test_the_same_command_resumes(tdecg, tmp_path, stop):
    arguments = "expand --atoms 2+2 --potential 96,22.7,0.1 --basis 8 --times 5 --json --out run.h5"
    often = "from tdecg_opt.simulation import cache; cache.SECONDS_BETWEEN_SAVES = 0"
    script = f"{often}; from tdecg_opt.cli import main; main()"
    with subprocess.Popen(
        [sys.executable, "-c", script, *arguments.split()], stderr=subprocess.PIPE, text=True
    ) as process:
        assert any(line.startswith("expansion: 4") for line in process.stderr)
        process.send_signal(stop)
        assert process.wait() == (130 if stop == signal.SIGINT else -stop)
    assert not (tmp_path / "run.h5").exists()
    resumed = tdecg(arguments)
    assert "expansion: 0%" not in resumed[2]
    assert result_of(resumed) == result_of(tdecg(arguments))

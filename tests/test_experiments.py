from pathlib import Path

import numpy as np
import pytest

import tdecg_opt as td
from experiments.__main__ import COSTS, main
from experiments.support.calculations import state_at
from experiments.support.stored import DATA, Results

ROOT = Path(__file__).parents[1]


def test_the_cheap_figures_are_drawn_from_the_stored_results(tmp_path):
    names = [name for name, (seconds, _) in COSTS.items() if seconds <= 1]
    main([*names, "--out", str(tmp_path)])
    assert all((tmp_path / f"{name}.png").stat().st_size > 5000 for name in names)


@pytest.mark.slow
def test_every_script_runs_from_nothing(tmp_path):
    table = ROOT / "data/synthetic_three_rows.csv"
    main(["--quick", "--out", str(tmp_path), "--measurements", str(table)])
    for name in COSTS.keys() - {"table"}:
        assert (tmp_path / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        assert (tmp_path / f"{name}.png").stat().st_size > 5000
    assert (tmp_path / "table.md").read_text().startswith("Quick run")


def test_every_result_is_stored(monkeypatch):
    monkeypatch.setattr(Path, "mkdir", lambda *_, **__: pytest.fail("a result is missing"))
    assert all(result() is not None for result in Results().everything())
    assert sum(path.stat().st_size for path in DATA.parent.rglob("*")) < 40e6


@pytest.mark.slow
def test_a_stored_run_goes_on_to_its_next_state():
    """It takes other steps than the run did, so the states agree to the stepper's tolerance."""
    run = Results().run(3)
    before, after = (state_at(run, time) for time in (1, 1.25))
    reached = td.evolve(before, run.ground.potential, 0.25)
    assert abs(td.overlap(before, after) - 1) > 0.1
    assert abs(td.overlap(reached, after) - 1) < run.method.stepper.tolerance
    np.testing.assert_allclose(td.widths(reached), td.widths(after), rtol=1e-5)


def test_the_list_has_every_figure(capsys):
    main(["--list"])
    assert len(capsys.readouterr().out.splitlines()) == 1 + len(COSTS)


def test_an_unknown_figure_is_refused(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["overveiw"])
    assert "no figure overveiw" in capsys.readouterr().err

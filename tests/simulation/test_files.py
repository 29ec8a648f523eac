import errno
from pathlib import Path

import equinox as eqx
import h5py
import jax
import numpy as np
import pytest

import tdecg_opt as td
from tdecg_opt._support import files as _files
from tdecg_opt.runs.execution import checkpoints

SAMPLE = Path(__file__).parents[1] / "reference/run_format_1.h5"
PAIR = td.Model((1, 1), None, td.DoubleGaussian(86.0, 19.2))


def assert_same(first, second):
    assert jax.tree.structure(first) == jax.tree.structure(second)
    jax.tree.map(np.testing.assert_array_equal, first, second)


def full(_):
    raise OSError(errno.ENOSPC, "No space left on device")


def test_a_run_comes_back_whole(small_run, tmp_path):
    small_run.save(tmp_path / "run.h5")
    assert_same(td.load(tmp_path / "run.h5"), small_run)


def test_every_setting_is_saved(tmp_path):
    model = td.Model((1, 1), td.Trap(1, 2), td.GaussianSum([0.1], [1.0]))
    choices = {
        "stepper": td.Euler(1e-3),
        "regularisation": td.PseudoInverse(1e-9),
        "equations": td.McLachlan(),
    }
    run = td.simulate(model, [0.01], 1, 7, **choices)
    run.save(tmp_path / "run.h5")
    assert_same(td.load(tmp_path / "run.h5"), run)


def test_format_1_opens():
    """Made by: tdecg expand --atoms 1+1 --basis 8 --times 0,1,10 --out run_format_1.h5"""
    run = td.load(SAMPLE)
    assert eqx.tree_equal(run.model, td.Model((1, 1)))
    assert (run.method.basis, run.method.stepper, run.version) == (8, td.WMethod(1e-5), "0.1.0")
    np.testing.assert_allclose(run.aspect_ratio, [1.50335, 0.96247, 0.65216], rtol=2e-3)
    np.testing.assert_allclose(td.widths(run.states[2]), [run.width_x[2], run.width_y[2]])


def test_format_1_opens_with_a_protocol():
    """Made by: tdecg expand --atoms 1+1 --basis 4 --times 0,1 --final-trap 1,2 --out FILE"""
    run = td.load(SAMPLE.with_name("run_format_1_driven.h5"))
    assert eqx.tree_equal(run.model, td.Model((1, 1), protocol=td.Protocol(omega_x=1, omega_y=2)))
    np.testing.assert_allclose(td.widths(run.states[1]), [run.width_x[1], run.width_y[1]])


def test_damage_is_refused_or_harmless(tmp_path):
    data, whole, path = SAMPLE.read_bytes(), td.load(SAMPLE), tmp_path / "run.h5"
    damaged = [data[:size] for size in (0, 100, len(data) // 2, len(data) - 1)]
    for place in np.random.default_rng(0).integers(len(data), size=150):
        damaged.append(data[:place] + bytes([data[place] ^ 0x55]) + data[place + 1 :])
    refused = 0
    for contents in damaged:
        path.write_bytes(contents)
        try:
            assert_same(td.load(path), whole)
        except td.FileError:
            refused += 1
    assert refused > len(damaged) / 2


def test_other_files_are_refused_by_name(tmp_path):
    path = tmp_path / "run.h5"
    with pytest.raises(td.FileError, match="no file"):
        td.load(path)
    h5py.File(path, "w").close()
    with pytest.raises(td.FileError, match="not a run file"):
        td.load(path)
    path.write_bytes(SAMPLE.read_bytes())
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(td.FileError, match="later release"):
        td.load(path)


def test_a_failed_save_keeps_the_old_file(small_run, tmp_path, monkeypatch):
    (tmp_path / "run.h5").write_bytes(old := SAMPLE.read_bytes())
    monkeypatch.setattr(_files.os, "fsync", full)
    with pytest.raises(td.FileError, match="No space"):
        small_run.save(tmp_path / "run.h5")
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"run.h5": old}


def test_a_run_outlives_a_full_disk(tmp_path, monkeypatch):
    monkeypatch.setattr(_files.os, "fsync", full)
    with pytest.warns(UserWarning, match="without checkpoints"):
        assert_same(td.simulate(PAIR, [0.05], 6, cache=tmp_path), td.simulate(PAIR, [0.05], 6))


@pytest.mark.parametrize("stage", ["ground state", "expansion"])
def test_an_interrupted_run_resumes_to_the_same_bits(stage, tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoints, "SECONDS_BETWEEN_SAVES", 0.0)
    arguments, seen = (PAIR, [0.02, 0.05], 8), []

    def interrupt(name, fraction):
        if name == stage and fraction > 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        td.simulate(*arguments, cache=tmp_path, progress=interrupt)
    resumed = td.simulate(*arguments, cache=tmp_path, progress=lambda *report: seen.append(report))
    assert min(fraction for name, fraction in seen if name == stage) > 0.3
    assert_same(resumed, td.simulate(*arguments))


def test_checkpoints_of_other_settings_or_with_damage_are_not_used(tmp_path):
    first = td.simulate(PAIR, [0.05], 6, cache=tmp_path)
    assert td.simulate(PAIR, [0.04], 6, cache=tmp_path).width_x < first.width_x
    for path in tmp_path.iterdir():
        path.write_bytes(path.read_bytes()[:500])
    with pytest.warns(UserWarning, match="starting that stage again"):
        assert_same(td.simulate(PAIR, [0.05], 6, cache=tmp_path), first)


def test_format_3_opens():
    """Made by: tdecg expand --atoms 1+1 --basis 6 --times 0,1,10 --out run_format_3.h5"""
    run = td.load(SAMPLE.with_name("run_format_3.h5"))
    misses = np.abs(run.aspect_ratio - np.array([1.50335, 0.96247, 0.65216]))
    assert np.all(misses < 3 * run.error("aspect_ratio")) and run.error("aspect_ratio").max() < 0.01
    assert 0 < run.ground.error("total_energy") < 1e-4
    assert np.isnan(td.load(SAMPLE).error("width_x")).all()


def test_format_4_opens():
    """Made by: tdecg expand --atoms 1+1 --trap-hz 1280,3380 --depth 30kHz --walkers 512 --ansatz 1
    --times 0,50us --out run_format_4.h5"""
    run = td.load(SAMPLE.with_name("run_format_4.h5"))
    assert run.model.lab == td.Lab(1280, 3380)
    np.testing.assert_allclose(run.model.trap.depth * run.model.lab.frequency_unit, 30e3)
    np.testing.assert_allclose(run.as_dict()["times_us"], [0, 50])
    np.testing.assert_allclose(td.widths(run.states[1]), [run.width_x[1], run.width_y[1]])


def test_format_6_opens():
    """Made by: tdecg expand --atoms 2+1 --trap 1,1 --potential 0,0,0.1 --basis 2 --times 0,1
    --out run_format_6.h5"""
    run = td.load(SAMPLE.with_name("run_format_6.h5"))
    assert run.model.rivals == ("y",) and "mean over its members" in run.doubts[0]
    np.testing.assert_allclose(run.width_y, np.sqrt([2 / 3, 4 / 3]), rtol=1e-3)

"""What the machine may do to a run: no locks, no room, dying workers, and notebooks."""

import errno
import fcntl
import multiprocessing
import os
import subprocess
import sys
import threading
import types
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import jax
import pytest
import rich.console
import threadpoolctl

import tdecg_opt as td
from tdecg_opt.runs.execution import compilation, progress, threads

SAMPLE = Path(__file__).parents[2] / "reference/run_format_1.h5"
IDEAL = td.Model((1, 1), None, td.DoubleGaussian(0, 0))
SCRIPT = """
import tdecg_opt as td
with td.local_processes(1) as executor:
    print(executor.submit(abs, -7).result())
"""


def test_a_file_opens_where_no_lock_can_be_had(monkeypatch):
    monkeypatch.setenv("HDF5_USE_FILE_LOCKING", "TRUE")
    with SAMPLE.open("rb") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        assert td.load(SAMPLE).method.basis == 8


def test_a_run_goes_on_if_there_is_no_room_for_its_folder(tmp_path, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "mkdir", full)
    with pytest.warns(UserWarning, match="No space .* without checkpoints"):
        assert td.ground_state(IDEAL, basis=1, cache=tmp_path / "cache").width_x > 0


@pytest.mark.slow
def test_a_script_on_standard_input_has_workers():
    done = subprocess.run([sys.executable, "-"], input=SCRIPT, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("7\n", "")


@pytest.mark.slow
def test_a_script_without_a_guard_is_told_so_once(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True)
    assert done.stderr.count("Traceback") == 1
    assert '`if __name__ == "__main__":`' in done.stderr.splitlines()[-1]


def test_a_killed_worker_is_named():
    def kill(stage, fraction):
        executor.submit(int)
        for worker in set(multiprocessing.active_children()) - before:
            worker.kill()

    before = set(multiprocessing.active_children())
    with td.local_processes(1) as executor, pytest.raises(td.WorkerError, match="a worker died"):
        td.scan([IDEAL] * 2, [1.0], basis=1, executor=executor, progress=kill)


def test_jobs_in_threads_give_the_blas_its_threads_back():
    def counts():
        return {
            pool["num_threads"]
            for pool in threadpoolctl.threadpool_info()
            if pool["user_api"] == "blas"
        }

    both_in, first_out = threading.Barrier(2), threading.Event()

    def second():
        with threads.blas_threads_for(1):
            both_in.wait()
            first_out.wait()
            return counts()

    with threadpoolctl.threadpool_limits(2), ThreadPoolExecutor(1) as executor:
        # As if the BLAS had started with two threads, and nobody had set them.
        getattr(threadpoolctl.OpenBLASController, "clear_controlling_thread", lambda: None)()
        with threads.blas_threads_for(1):
            meanwhile = executor.submit(second)
            both_in.wait()
        first_out.set()
        assert (meanwhile.result(), counts()) == ({1}, {2})


def test_a_notebook_shows_progress_without_widgets(monkeypatch):
    shown = []
    handle = types.SimpleNamespace(update=lambda data, raw: shown.append(data))
    monkeypatch.setitem(sys.modules, "ipywidgets", None)
    monkeypatch.setattr("IPython.display.display", lambda *_, **__: handle)
    monkeypatch.setattr(rich.console, "Console", lambda **_: types.SimpleNamespace(is_jupyter=True))
    with progress.reporter(True) as report:
        report("expansion", 0.5)
    assert shown[0]["text/html"] == '<progress value="0.50"></progress> expansion: 50%'
    assert shown[-1] == {"text/plain": ""}


def test_compiled_code_has_a_folder_that_stays_small(monkeypatch):
    monkeypatch.setattr(compilation, "MOST_BYTES", 10)
    folder = compilation._own_folder()
    assert folder.is_relative_to(os.environ["XDG_CACHE_HOME"])
    (folder / "entry").write_text("more than ten bytes")
    assert compilation._own_folder() == folder and not any(folder.iterdir())
    kept = td.keep_compiled()  # the tests' own, from the environment
    jax.jit(lambda x: x * 0.7319)(1.0)
    assert any(kept.glob("jit__lambda*"))


@pytest.mark.filterwarnings("ignore:.*fork")
def test_an_executor_that_forks_is_refused():
    with (
        ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as executor,
        pytest.raises(td.InputError, match="this executor forks"),
    ):
        td.scan([IDEAL] * 2, [1.0], basis=1, executor=executor)

"""What the machine may do to a run: no locks, no room, dying workers, and notebooks."""

import contextlib
import errno
import fcntl
import multiprocessing
import os
import signal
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
from tdecg_opt.cli.output import checkpoints
from tdecg_opt.runs import records
from tdecg_opt.runs.execution import compilation, memory, progress, threads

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
def test_a_script_needs_no_guard(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("7\n", "")


def test_a_killed_worker_is_named():
    def kill(stage, fraction):
        executor.submit(int)
        for worker in set(multiprocessing.active_children()) - before:
            os.kill(worker.pid, signal.SIGKILL)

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


def test_checkpoints_of_other_code_are_not_used(tmp_path, monkeypatch):
    td.ground_state(IDEAL, basis=1, cache=tmp_path)
    before = set(tmp_path.iterdir())
    monkeypatch.setattr(records, "release", lambda: f"{td.__version__} (of other source)")
    td.ground_state(IDEAL, basis=1, cache=tmp_path)
    assert len(set(tmp_path.iterdir())) == 2 * len(before) > 0


@pytest.mark.parametrize(
    ("own", "limited"),
    [
        ("0::/jobs/17/step", "jobs/17/memory.max"),
        ("0::/", "memory.max"),
        ("5:cpu:/x\n4:memory:/jobs/17", "memory/jobs/memory.limit_in_bytes"),
    ],
)
def test_the_memory_of_a_container_or_a_batch_job_is_found(own, limited, tmp_path, monkeypatch):
    (tmp_path / "own").write_text(own)
    (tmp_path / limited).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / limited).write_text("1000000\n")
    monkeypatch.setattr(memory, "OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "GROUPS", tmp_path)
    assert memory.memory_available() == 10**6


def test_a_worker_has_one_thread_and_leaves_the_gpu_alone():
    with td.local_processes(1) as executor:
        found = executor.map(os.getenv, ["JAX_PLATFORMS", "OMP_NUM_THREADS"])
        assert list(found) == ["cpu", "1"]


def test_a_limit_that_a_library_keeps_for_each_thread_reaches_the_job(monkeypatch):
    limited = set()

    def limit(**_):
        limited.add(threading.current_thread())
        return contextlib.nullcontext()

    monkeypatch.setattr(threads, "_controller", lambda: types.SimpleNamespace(limit=limit))
    with threads.blas_threads_for(1):
        assert threading.current_thread() in limited


def test_without_a_home_nothing_is_left_in_the_working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", "")
    monkeypatch.setattr(os.path, "expanduser", str)  # as it does if it finds none
    assert compilation._own_folder() is None
    with pytest.warns(UserWarning, match="no home"), checkpoints(None, None) as folder:
        assert folder is None
    assert not any(tmp_path.iterdir())

"""Independent runs, one after another or through any `concurrent.futures` executor."""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor
from typing import Any, TypeVar

import jax
import numpy as np
import threadpoolctl

from ..._checks import extra, whole_number
from ..._cluster import RESUMES, count_workers, in_release, release, result_of
from ...errors import InputError, WorkerError
from ...model import Model
from ..job import Job, warn_if_doubtful
from ..method import Solution, Start
from .compilation import keep_compiled
from .progress import silent
from .threads import available_cores

T = TypeVar("T")
Task = tuple[Job, Model, np.ndarray | None, Start]
SECONDS_TO_CONNECT = 10
IMPORTED_BY = os.getpid()  # which a forked process inherits


class _Spawning(ProcessPoolExecutor):
    """One of our own, which is known not to fork."""


def run_all(tasks: Sequence[Task], executor: Executor | None) -> list[Any]:
    """Each task's result, in order."""
    return [each.result for each in solve_all(tasks, executor)]


def solve_all(tasks: Sequence[Task], executor: Executor | None) -> list[Solution]:
    """Doubts are raised as warnings here, not in a worker."""
    solutions = run_each(_run, tasks, executor)
    for solution, (job, *_) in zip(solutions, tasks, strict=True):
        warn_if_doubtful(solution.result, job.method)
    return solutions


def run_each(
    function: Callable[..., T], tasks: Sequence[tuple], executor: Executor | None
) -> list[T]:
    """`function` of each task's arguments, of which the first is a `Job`."""
    if executor is None or len(tasks) <= 1:
        return [function(*task) for task in tasks]
    futures, results = [], []
    if client := getattr(executor, "_client", None):  # Dask's executor has no other way to it
        count_workers(client)
    try:
        _refuse_forks(executor)
        for job, *rest in tasks:
            quiet = job._replace(report=silent)
            futures.append(executor.submit(in_release, release(), function, quiet, *rest))
        for future in futures:
            tasks[0][0].report(f"{len(tasks)} runs", len(results) / len(tasks))
            results.append(result_of(future, client))
    except WorkerError:
        raise
    except Exception as error:
        if isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker":  # Dask's
            raise WorkerError(
                "a worker died, most likely because it ran out of memory or was killed. Take "
                f"fewer workers. {RESUMES}"
            ) from None
        raise
    finally:
        for future in futures:
            future.cancel()
    return results


def _refuse_forks(executor: Executor) -> None:
    is_unknown = isinstance(executor, ProcessPoolExecutor) and not isinstance(executor, _Spawning)
    if is_unknown and executor.submit(_imported_by).result() == os.getpid():
        raise InputError(
            "this executor forks, and JAX hangs in a forked process: take local_processes(), or "
            'give it mp_context=multiprocessing.get_context("spawn")'
        )


def _imported_by() -> int:
    return IMPORTED_BY


@contextlib.contextmanager
def local_processes(workers: int | None = None) -> Iterator[Executor]:
    """An executor with a single-threaded process for each core.

    Python starts each by importing the main script, so guard that with `if __name__ == "__main__"`.
    """
    workers = available_cores() if workers is None else whole_number("workers", workers, 1)
    if (
        multiprocessing.current_process().name != "MainProcess"
        and not multiprocessing.parent_process()
    ):
        os._exit(
            1
        )  # a worker that is still importing a script without a guard; its parent explains
    context = multiprocessing.get_context("spawn")  # a fork would inherit JAX's threads, and hang
    before, has_started = set(multiprocessing.active_children()), context.Event()
    arguments = has_started, jax.config.values["jax_compilation_cache_dir"]
    with (
        _importable_main(),
        _Spawning(workers, context, _start_worker, arguments) as executor,
    ):
        try:
            yield executor
        except BaseException as error:  # do not wait for runs that may take an hour
            for process in set(multiprocessing.active_children()) - before:
                process.terminate()
            if isinstance(error, BrokenExecutor) and not has_started.is_set():
                raise WorkerError(
                    "the workers died as they started. Each imports the main script, so put its "
                    'work under `if __name__ == "__main__":`'
                ) from None
            raise


@contextlib.contextmanager
def _importable_main() -> Iterator[None]:
    """A script on standard input names a file that is not there, which workers would try to run."""
    names = vars(sys.modules["__main__"])
    hidden = {"__file__": names.pop("__file__")} if names.get("__file__") == "<stdin>" else {}
    try:
        yield
    finally:
        names.update(hidden)


@contextlib.contextmanager
def dask_cluster(address: str) -> Iterator[Executor]:
    """An executor on the workers of a running dask.distributed scheduler.

    If a worker dies, Dask hands its runs to another. They resume if both see the same `cache`.
    """
    with dask_client(address) as client:
        yield client.get_executor(pure=False)


def dask_client(address: str) -> Any:
    """A `distributed.Client` of a running scheduler."""
    distributed = extra("distributed", "cluster")
    try:
        return distributed.Client(address, timeout=SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from error


def _run(job: Job, model: Model, times: np.ndarray | None, start: Start) -> Any:
    return jax.block_until_ready(job.solve(model, times, start))


def _start_worker(has_started: Any, compiled: str | None) -> None:
    has_started.set()
    if compiled:
        keep_compiled(compiled)
    os.environ["OMP_NUM_THREADS"] = "1"
    threadpoolctl.threadpool_limits(1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C

    def follow_parent() -> None:
        multiprocessing.parent_process().join()  # pyright: ignore[reportOptionalMemberAccess]
        os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()

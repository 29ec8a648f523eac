"""Independent runs, one after another or through any `concurrent.futures` executor."""

import contextlib
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor
from typing import Any, TypeVar

import jax
import numpy as np

from ..._support.checks import extra, whole_number
from ..._support.release import release
from ...errors import InputError, WorkerError
from ...model import Model
from ..job import Job, warn_if_doubtful
from ..method import Solution, Start
from .cluster import RESUMES, count_workers, in_release, reaching, result_of
from .compilation import keep_compiled
from .progress import silent
from .threads import available_cores

T = TypeVar("T")
Task = tuple[Job, Model, np.ndarray | None, Start]
SECONDS_TO_CONNECT = 10
WORKER_ENVIRONMENT = {
    "JAX_PLATFORMS": "cpu",
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
}
IMPORTED_BY = os.getpid()  # which a forked process inherits


def run_all(tasks: Sequence[Task], executor: Executor | None) -> list[Any]:
    """Each task's result, in order."""
    return [each.result for each in solve_all(tasks, executor)]


def solve_all(tasks: Sequence[Task], executor: Executor | None) -> list[Solution]:
    """Doubts are raised as warnings here, not in a worker."""
    solutions = run_each(_run, tasks, executor)
    for solution in solutions:
        warn_if_doubtful(solution.result)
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
            with reaching(client):
                futures.append(executor.submit(in_release, release(), function, quiet, *rest))
        for future in futures:
            tasks[0][0].report(f"{len(tasks)} runs", len(results) / len(tasks))
            results.append(result_of(future, client))
    except WorkerError:
        raise
    except pickle.PicklingError:  # loky's, which hides the reason that the method itself gives
        pickle.dumps(tasks[0][0].method)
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
    if (
        isinstance(executor, ProcessPoolExecutor)
        and executor.submit(_imported_by).result() == os.getpid()
    ):
        raise InputError(
            "this executor forks, and JAX hangs in a forked process: take local_processes(), or "
            'give it mp_context=multiprocessing.get_context("spawn")'
        )


def _imported_by() -> int:
    return IMPORTED_BY


@contextlib.contextmanager
def local_processes(workers: int | None = None) -> Iterator[Executor]:
    """An executor with a process for each core. Each has one thread, and leaves a GPU alone."""
    import loky  # a run in one process should not wait for it

    workers = available_cores() if workers is None else whole_number("workers", workers, 1)
    executor = loky.ProcessPoolExecutor(
        workers,
        initializer=_start_worker,
        initargs=(os.getpid(), jax.config.values["jax_compilation_cache_dir"]),
        # Compiled code grows with each new size, which loky would take for a leak.
        env=WORKER_ENVIRONMENT | {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e18"},
    )
    try:
        yield executor
    finally:  # after an error, do not wait for runs that may take an hour
        executor.shutdown(kill_workers=sys.exc_info()[0] is not None)


@contextlib.contextmanager
def dask_cluster(address: Any) -> Iterator[Executor]:
    """An executor on the workers of a Dask cluster, which is given itself or by its address.

    A cluster brings its own TLS credentials. For an address, Dask's configuration has them.
    If a worker dies, Dask hands its runs to another. They resume if both see the same `cache`.
    """
    with dask_client(address) as client:
        yield client.get_executor(pure=False)


def dask_client(address: Any) -> Any:
    """A `distributed.Client` of a running scheduler."""
    distributed = extra("distributed", "cluster")
    try:
        return distributed.Client(address, timeout=SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from error


def _run(job: Job, model: Model, times: np.ndarray | None, start: Start) -> Any:
    return jax.block_until_ready(job.solve(model, times, start))


def _start_worker(parent: int, compiled: str | None) -> None:
    if compiled:
        keep_compiled(compiled)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C

    def follow_parent() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()

"""Independent runs, one after another or through any `concurrent.futures` executor."""

import contextlib
import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from typing import Any

import jax
import numpy as np
import threadpoolctl

from ..._checks import extra, whole_number
from ...errors import InputError
from ...integrals import available_cores
from ...model import Model
from ..job import Job, Start, warn_if_doubtful
from .progress import silent

Task = tuple[Job, Model, np.ndarray | None, Start]
SECONDS_TO_CONNECT = 10


def run_all(tasks: Sequence[Task], executor: Executor | None) -> list[Any]:
    """Each task's result, in order. Doubts are raised as warnings here, not in a worker."""
    if executor is None or len(tasks) <= 1:
        results = [_run(*task) for task in tasks]
    else:
        futures = [executor.submit(_run, t[0]._replace(report=silent), *t[1:]) for t in tasks]
        results = []
        try:
            for future in futures:
                tasks[0][0].report(f"{len(tasks)} runs", len(results) / len(tasks))
                results.append(future.result())
        finally:
            for future in futures:
                future.cancel()
    for result in results:
        warn_if_doubtful(result)
    return results


@contextlib.contextmanager
def local_processes(workers: int | None = None) -> Iterator[Executor]:
    """An executor with a single-threaded process for each core.

    Python starts each by importing the main script, so guard that with `if __name__ == "__main__"`.
    """
    workers = available_cores() if workers is None else whole_number("workers", workers, 1)
    context = multiprocessing.get_context("spawn")  # a fork would inherit JAX's threads, and hang
    before = set(multiprocessing.active_children())
    with ProcessPoolExecutor(workers, context, _start_worker) as executor:
        try:
            yield executor
        except BaseException:  # do not wait for runs that may take an hour
            for process in set(multiprocessing.active_children()) - before:
                process.terminate()
            raise


@contextlib.contextmanager
def dask_cluster(address: str) -> Iterator[Executor]:
    """An executor on the workers of a running dask.distributed scheduler.

    If a worker dies, Dask hands its runs to another. They resume if both see the same `cache`.
    """
    distributed = extra("distributed", "cluster")
    try:
        client = distributed.Client(address, timeout=SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from error
    with client:
        yield client.get_executor(pure=False)


def _run(job: Job, model: Model, times: np.ndarray | None, start: Start) -> Any:
    return jax.block_until_ready(job(model, times, start))


def _start_worker() -> None:
    os.environ["OMP_NUM_THREADS"] = "1"
    threadpoolctl.threadpool_limits(1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C

    def follow_parent() -> None:
        multiprocessing.parent_process().join()  # pyright: ignore[reportOptionalMemberAccess]
        os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()

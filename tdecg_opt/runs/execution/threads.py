"""How many cores there are, and how many threads the linear algebra gets."""

import contextlib
import functools
import os
import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor

import scipy.linalg  # noqa: F401  (loads the BLAS that JAX uses, so that the controller finds it)
import threadpoolctl

SMALLEST_THREADED_MATRIX = 700


def available_cores() -> int:
    """The cores that this process may use, also in a container; or OMP_NUM_THREADS if set."""
    requested = os.environ.get("OMP_NUM_THREADS", "")
    if requested.isdecimal() and int(requested) > 0:
        return int(requested)
    return _allowed_cores()


@functools.cache
def _allowed_cores() -> int:
    import loky  # only this needs it, so not at the start

    return loky.cpu_count()


@contextlib.contextmanager
def blas_threads_for(size: int) -> Iterator[None]:
    """One thread for small matrices: idle BLAS threads spin, and take cores from the kernel.

    Some libraries keep that limit for the whole process, and others for each thread. So it is set
    in both ways.
    """
    if size >= SMALLEST_THREADED_MATRIX:
        yield
        return
    with _ONE_THREAD, one_blas_thread():
        yield


def one_blas_thread() -> contextlib.AbstractContextManager:
    """Sets the limit for the calling thread. A pool that is used within `blas_threads_for` takes
    this as its initializer."""
    return _controller().limit(limits=1, user_api="blas")


class _SharedLimit:
    """A limit that holds in the whole process. The first job sets it, and the last lifts it."""

    def __init__(self) -> None:
        self.lock, self.jobs, self.undo = threading.Lock(), 0, contextlib.ExitStack()

    def __enter__(self) -> None:
        with self.lock:
            if not self.jobs:
                # Only the thread that set it can lift it, so it gets one that outlasts every job.
                keeper, limit = (
                    self.undo.enter_context(ThreadPoolExecutor(1)),
                    contextlib.ExitStack(),
                )
                keeper.submit(lambda: limit.enter_context(one_blas_thread())).result()
                self.undo.callback(lambda: keeper.submit(limit.close).result())
            self.jobs += 1

    def __exit__(self, *_: object) -> None:
        with self.lock:
            self.jobs -= 1
            if not self.jobs:
                self.undo.close()


_ONE_THREAD = _SharedLimit()


@functools.cache
def _controller() -> threadpoolctl.ThreadpoolController:
    return threadpoolctl.ThreadpoolController()


class Helper(ThreadPoolExecutor):
    """A thread beside a job. Work that calls `check`, as its report, ends when the job does."""

    is_needed = True

    def check(self, *_: object) -> None:
        if not self.is_needed:
            raise CancelledError


@contextlib.contextmanager
def helper() -> Iterator[Helper]:
    thread = Helper(1)
    try:
        yield thread
    finally:
        thread.is_needed = False
        thread.shutdown(cancel_futures=True)

"""What every use of a Dask cluster needs: workers with the same code, and no endless wait."""

import concurrent.futures
import contextlib
import functools
import math
import time
import weakref
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

from ..._support.checks import extra
from ..._support.release import release
from ...errors import TdecgError, WorkerError

if TYPE_CHECKING:
    from distributed import Client
K = TypeVar("K")
T = TypeVar("T")
SECONDS_TO_QUEUE = 600  # for the first worker, which a batch system may hold back
SECONDS_TO_RETURN = 30  # for one to be restarted, after the last has died
SECONDS_TO_LOOK, SECONDS_TO_FETCH = 1.0, 20.0
RESUMES = "With a cache, as every command has, the same call resumes"
_ONCE_STAFFED: weakref.WeakSet = weakref.WeakSet()


def in_release(wanted: str, function: Callable[..., T], *arguments: Any) -> T:
    """What a worker runs, in place of the bare function."""
    if release() != wanted:
        raise WorkerError(
            f"a worker has version {release()} of tdecg-opt, and this process has {wanted}: "
            "install the same on all"
        )
    return function(*arguments)


@contextlib.contextmanager
def reaching(client: "Client | None") -> Iterator[None]:
    """Around any use of a client. Dask reports a lost scheduler in many ways, or waits for it."""
    lost = WorkerError(f"the connection to the Dask scheduler is lost. {RESUMES}")
    if client is not None and client.status != "running":
        raise lost
    try:
        yield
    except TdecgError:
        raise
    except Exception as error:
        if client is not None and (client.status != "running" or _is_cut_off(error)):
            raise lost from error
        raise


def _is_cut_off(error: Exception) -> bool:
    closed = extra("distributed.comm", "cluster").CommClosedError
    return isinstance(error, closed | concurrent.futures.CancelledError)


def _addresses(client: Any) -> list[str]:
    with reaching(client):
        return sorted(client.nthreads())


def count_workers(client: "Client") -> int:
    if count := len(_addresses(client)):
        _ONCE_STAFFED.add(client)
    return count


def workers_of(client: "Client") -> list[str]:
    """The addresses of the client's workers. If there is none yet, it waits for one."""
    found: list[str] = []

    def is_staffed(seconds: float) -> bool:
        found[:] = _addresses(client)
        time.sleep(0 if found else seconds)
        return bool(found)

    _wait(is_staffed, client)
    _ONCE_STAFFED.add(client)
    return found


def answers_from(
    client: "Client", tasks: Mapping[K, tuple[str, Callable[[], T | None]]]
) -> dict[K, T]:
    """Run each on the worker with its address. One that answers None, or that dies, is left out."""
    distributed, answers = extra("distributed", "cluster"), {}
    pending = {
        key: client.submit(
            functools.partial(in_release, release(), task), workers=[worker], pure=False
        )
        for key, (worker, task) in tasks.items()
    }
    while pending:
        with contextlib.suppress(TimeoutError), client.as_current():
            distributed.wait(list(pending.values()), SECONDS_TO_LOOK)
        for key, future in list(pending.items()):
            if future.done():
                with (
                    _naming_versions(),
                    contextlib.suppress(TimeoutError, distributed.KilledWorker),
                ):
                    answers[key] = pending.pop(key).result(SECONDS_TO_FETCH)
            elif tasks[key][0] not in _addresses(client):
                del pending[key]
    return {key: answer for key, answer in answers.items() if answer is not None}


def result_of(future: Any, client: Any) -> Any:
    """The result of a future of `concurrent.futures`, which a Dask `client` may have made."""
    if client:
        _wait(lambda seconds: bool(concurrent.futures.wait([future], seconds).done), client)
    with reaching(client), _naming_versions():
        return future.result()


def wait_for(futures: list[Any], client: "Client") -> None:
    """Until Dask's own futures are done. It raises the first error among them."""

    def are_done(seconds: float) -> bool:
        with contextlib.suppress(TimeoutError), client.as_current():
            extra("distributed", "cluster").wait(futures, seconds)
        return all(future.done() for future in futures)

    _wait(are_done, client)
    with _naming_versions():
        for future in (future for future in futures if future.status == "error"):
            future.result()


def _wait(is_done: Callable[[float], bool], client: "Client") -> None:
    """Dask would wait for a new worker for ever."""
    empty_since = math.inf
    while not is_done(SECONDS_TO_LOOK):
        patience = SECONDS_TO_RETURN if client in _ONCE_STAFFED else SECONDS_TO_QUEUE
        if count_workers(client):
            empty_since = math.inf
        elif time.monotonic() - (empty_since := min(empty_since, time.monotonic())) > patience:
            raise WorkerError(f"the cluster has had no worker for {patience:g} s. {RESUMES}")


@contextlib.contextmanager
def _naming_versions() -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        if not (error.name or "").startswith("tdecg_opt"):
            raise
        raise WorkerError(f"a worker lacks version {release()} of tdecg-opt") from error

"""The native kernel, shared out over the workers of a Dask cluster."""

import contextlib
import functools
import itertools
import logging
import os
import platform
import warnings
import weakref
from collections.abc import Iterator
from typing import Any

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Array

from ..._support.checks import check_type, extra
from ..._support.release import release
from ...errors import InputError, SlowKernelWarning, WorkerError
from ...model import System
from ...runs.execution.cluster import RESUMES, count_workers, in_release, wait_for
from ..basis import Gaussians
from .kernel import Kernel, KernelCall, Shapes
from .layout import Layout
from .native import NativeKernel
from .operator import Operator

LANES = 8  # a share is a multiple of this many pairs, so that no vector register is half empty
LEAST_WORK = 2e7  # pairs × exchanges × coordinates³. Less is done sooner than it is sent
_FAILURES: weakref.WeakKeyDictionary = weakref.WeakKeyDictionary()  # the last of each client


class DistributedKernel(NativeKernel):
    """Shares out the pairs of Gaussians of one run over a `dask.distributed` cluster.

    Each worker gets the Gaussians, and returns the matrix elements of its pairs. The matrices are
    put together and factorised here. If a worker dies, Dask gives its share to another. It pays
    from about eight atoms on; small tasks stay here.

    Args:
        client: a `distributed.Client`. Its workers need this package, and one Dask thread each.
    """

    client: Any = eqx.field(static=True)

    def __init__(self, client: Any) -> None:
        check_type("client", client, extra("distributed", "cluster").Client, "Client(address)")
        super().__init__()
        self.client = client
        _warn_of_idle_cores(client)

    def __reduce__(self) -> Any:
        raise InputError("a DistributedKernel shares out one run: do not give it an executor too")

    def __copy__(self) -> "DistributedKernel":
        return jax.tree.map(lambda leaf: leaf, self)

    @contextlib.contextmanager
    def device(self) -> Iterator[None]:
        """JAX logs a callback's error and wraps it in one of its own. This gives it back."""

        def is_news(record: logging.LogRecord) -> bool:
            return not (record.exc_info and isinstance(record.exc_info[1], WorkerError))

        _FAILURES.pop(self.client, None)
        (log := logging.getLogger("jax._src.callback")).addFilter(is_news)
        try:
            with super().device():
                yield
        except Exception:
            if self.client in _FAILURES:
                raise _FAILURES[self.client] from None
            raise
        finally:
            log.removeFilter(is_news)

    numbers = Kernel.numbers  # by way of `call`

    def count_cores(self) -> int:
        """If each worker's machine is like this one."""
        return self.threads * max(1, count_workers(self.client))

    def call(
        self,
        request: KernelCall,
        bras: Shapes,
        kets: Gaussians,
        forms: Shapes,
        operator: Operator,
        share: range | None = None,
    ) -> tuple:
        system = self.system_of(bras)
        layout = Layout(request, len(bras), len(forms), system)
        work = len(layout.pairs) * system.exchanges * system.coordinates**3
        if share is not None or work < LEAST_WORK:
            return super().call(request, bras, kets, forms, operator, share)
        gathered, outputs = functools.partial(self._gathered, layout), layout.outputs(bras.dtype)
        if request.task == "diagonal":  # unpacked, it has no mirror
            outputs = [each.update(shape=each.shape[:1]) for each in outputs]
        arrays = bras, kets, forms, operator
        return tuple(jax.pure_callback(gathered, outputs, arrays, vmap_method="sequential"))

    def _gathered(self, layout: Layout, arrays: tuple) -> list[np.ndarray]:
        # As one opaque leaf, or Dask would take the tuples for tasks.
        arrays = jax.tree.map(np.asarray, arrays)
        task = functools.partial(in_release, release(), share_of, layout, arrays)
        try:
            parts = shares(layout.pairs, count_workers(self.client) or 1)
            futures = self.client.map(task, parts, pure=False)
            wait_for(futures, self.client)
            results = self.client.gather(futures)
        except Exception as error:
            message = f"the cluster did not return its matrix elements: {error!r}. {RESUMES}"
            _FAILURES[self.client] = (
                error if isinstance(error, WorkerError) else WorkerError(message)
            )
            raise _FAILURES[self.client] from None
        return [layout.unpacked(np.concatenate(parts)) for parts in zip(*results, strict=True)]


def _warn_of_idle_cores(client: Any) -> None:
    try:
        workers = list(client.run(_threads_and_cores).values())
    except Exception:  # the first task names the cause
        return
    hosts = [host for host, *_ in workers]
    if any(threads == 1 and cores >= 4 * hosts.count(host) for host, threads, cores in workers):
        message = (
            "a worker computes on one of its machine's cores, since Dask's nanny sets "
            "OMP_NUM_THREADS=1: start it with --no-nanny, or start a worker for each core"
        )
        warnings.warn(message, SlowKernelWarning, stacklevel=4)


def _threads_and_cores() -> tuple[str, int, int]:
    return platform.node(), NativeKernel().threads, os.cpu_count() or 1


def shares(pairs: range, workers: int) -> list[range]:
    """The pairs of each worker, as even as whole registers allow."""
    registers = -(-len(pairs) // LANES)
    ends = LANES * np.linspace(0, registers, min(workers, registers) + 1).round().astype(int)
    return [pairs[start:end] for start, end in itertools.pairwise(ends.tolist())]


def share_of(layout: Layout, arrays: tuple, share: range) -> list[np.ndarray]:
    """What a worker does."""
    found = _compiled(layout.request, layout.system, share, arrays)
    return [layout.without_mirror(np.asarray(each)) for each in found]


@functools.partial(jax.jit, static_argnums=(0, 1, 2))
def _compiled(
    request: KernelCall, system: System, share: range, arrays: tuple
) -> tuple[Array, ...]:
    bras, kets, forms, operator = arrays
    return NativeKernel().on(system).call(request, bras, kets, forms, operator, share)

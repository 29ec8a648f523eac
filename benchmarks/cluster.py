"""One step shared out over a Dask cluster on this machine."""

import os
from typing import Any

import jax

import tdecg_opt as td
from tdecg_opt.runs.execution.threads import blas_threads_for

from .kernels import step_of
from .timing import show, typical_seconds

ATOMS, BASIS = 4, 48


def cluster(unit: float) -> None:
    """A step of 4+4 in 48 Gaussians: on local threads, and on as many workers of one core"""
    import distributed

    cores = os.cpu_count() or 1
    options = {"host": "127.0.0.1", "dashboard_address": None, "env": {"OMP_NUM_THREADS": "1"}}
    with (
        blas_threads_for(BASIS * td.System((ATOMS, ATOMS)).parameters),
        distributed.LocalCluster(n_workers=cores, threads_per_worker=1, **options) as workers,
        distributed.Client(workers) as client,
    ):
        local = step_of(td.NativeKernel(cores), ATOMS, BASIS)
        show(f"{cores} threads", typical_seconds(local, patience=15), unit)
        shared = step_of(td.DistributedKernel(client), ATOMS, BASIS)
        show(f"{cores} workers", typical_seconds(shared, patience=15), unit)
        stream: Any = distributed.get_task_stream(client)
        with stream:
            jax.block_until_ready(shared())
    spans = [span for task in stream.data for span in task["startstops"]]
    busy = sum(span["stop"] - span["start"] for span in spans if span["action"] == "compute")
    returned = sum(task["nbytes"] for task in stream.data)
    note = f"in {len(stream.data) // cores} rounds, which return {returned / 1e6:.0f} MB"
    show("of which each worker computes", busy / cores, unit, note)

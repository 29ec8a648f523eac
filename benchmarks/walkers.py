"""The kernel of Monte Carlo, and one of its steps on a cluster."""

import functools
import os
import pickle
from collections.abc import Callable
from typing import Any

import numpy as np

import tdecg_opt as td
from tdecg_opt.monte_carlo.ansatz.start import first_guess
from tdecg_opt.monte_carlo.solvers.equilibration import FIRST_GUIDE, scattered
from tdecg_opt.monte_carlo.solvers.newton import newton_step
from tdecg_opt.monte_carlo.solvers.stepping import DAMPING
from tdecg_opt.monte_carlo.stages.results import hamiltonian_of
from tdecg_opt.monte_carlo.walkers.cluster import on_cluster
from tdecg_opt.monte_carlo.walkers.ensemble import WalkerPool, at_rest, on_threads
from tdecg_opt.monte_carlo.walkers.kernel import Newton, WalkerKernel
from tdecg_opt.monte_carlo.walkers.native import NativeWalkers
from tdecg_opt.monte_carlo.walkers.portable import PortableWalkers
from tdecg_opt.monte_carlo.walkers.sums import SweepRequest
from tdecg_opt.runs.execution.threads import available_cores, blas_threads_for

from .timing import show, typical_seconds

WALKERS = td.MonteCarlo().walkers
ENERGY: dict[str, Any] = {"sweeps": 0}
STEP: dict[str, Any] = {"newton": Newton(0.05, 0.3)}


def request_for(pairs: int, **more: Any) -> SweepRequest:
    """For the first guess at the paper's point, in the usual ansatz."""
    model = td.Model((pairs, pairs))
    hamiltonian = hamiltonian_of(model, model.potential())
    trial = first_guess(model.atoms, td.MonteCarlo().ansatz, hamiltonian)
    if "newton" in more:  # a step in real time
        trial = trial._replace(parameters=trial.parameters + 0j)
    return SweepRequest(trial, hamiltonian, (0,), FIRST_GUIDE, **more)


def job_of(pool: WalkerPool, request: SweepRequest, count: int) -> Callable[[], Any]:
    ensemble, _ = pool(at_rest(scattered(np.random.default_rng(0), request.trial, count))).after(
        request
    )
    return lambda: ensemble.after(request)[1]


def seconds_each(kernel: WalkerKernel, request: SweepRequest, count: int) -> float:
    """For one walker, on all cores."""
    with blas_threads_for(0):
        return (
            typical_seconds(job_of(on_threads(kernel, available_cores()), request, count)) / count
        )


def walkers(unit: float) -> None:
    """Monte Carlo with 8,192 walkers: their local energies, and their whole step"""
    native, steps = NativeWalkers(), {}
    for pairs in 3, 5, 7, 10:
        energy, step = (
            seconds_each(native, request_for(pairs, **job), 2048) for job in (ENERGY, STEP)
        )
        show(f"{pairs}+{pairs}, energies", WALKERS * energy, unit, f"{1 / energy:,.0f} a second")
        show(f"{pairs}+{pairs}, step", WALKERS * step, unit)
        steps[pairs] = step
    print(f"  from 5+5 to 10+10 a step grows as N^{np.log2(steps[10] / steps[5]):.1f}")
    others: dict[str, WalkerKernel] = {name: NativeWalkers(name) for name in native.supported[:-1]}
    for name, kernel in (others | {"plain JAX": PortableWalkers()}).items():
        energy, step = (seconds_each(kernel, request_for(5, **job), 512) for job in (ENERGY, STEP))
        show(f"5+5, energies, {name}", WALKERS * energy, unit, f"{1 / energy:,.0f} a second")
        show(f"5+5, step, {name}", WALKERS * step, unit)


def crowd(unit: float) -> None:
    """A step of 5+5 by Monte Carlo: on local threads, and on as many workers of one core"""
    import distributed

    cores, request = os.cpu_count() or 1, request_for(5, **STEP)
    options = {"host": "127.0.0.1", "dashboard_address": None, "env": {"OMP_NUM_THREADS": "1"}}
    with (
        blas_threads_for(0),
        distributed.LocalCluster(n_workers=cores, threads_per_worker=1, **options) as workers,
        distributed.Client(workers) as client,
        on_cluster(client) as pool,
    ):
        local = job_of(on_threads(NativeWalkers(), cores), request, WALKERS)
        show(f"{cores} threads", typical_seconds(local, patience=4), unit)
        shared = job_of(pool, request, WALKERS)
        show(f"{cores} workers", typical_seconds(shared, patience=4), unit)
        stream: Any = distributed.get_task_stream(client)
        with stream:
            sums = shared()
    spans = [span for task in stream.data for span in task["startstops"]]
    busy = max(span["stop"] - span["start"] for span in spans if span["action"] == "compute")
    show(
        "of which a worker computes",
        busy,
        unit,
        f"and returns {len(pickle.dumps(sums)) / 1e6:.1f} MB",
    )
    solve = functools.partial(newton_step, request.trial, sums, DAMPING, 0.05)
    show("the Newton step that follows, here", typical_seconds(solve), unit)

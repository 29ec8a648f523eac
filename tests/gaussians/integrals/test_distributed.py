"""On a real Dask cluster, which these tests start on the loopback interface."""

import os
import signal

import distributed
import jax
import numpy as np
import pytest

import tdecg_opt as td
from tdecg_opt.cli import main
from tdecg_opt.gaussians.integrals import distributed as sharing
from tdecg_opt.runs.execution import cluster as _cluster
from tests.approx import approx
from tests.random_states import HAMILTONIAN, random_gaussians

OPTIONS = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}


@pytest.fixture(autouse=True)
def share_everything(monkeypatch):
    monkeypatch.setattr(sharing, "LEAST_WORK", 0)


def every_task(kernel, state):
    return [
        kernel.elements(state.shapes[:2], state.shapes, HAMILTONIAN),
        kernel.elements(state.shapes, state.shapes, HAMILTONIAN),
        kernel.slopes(state.shapes, state.shapes, HAMILTONIAN),
        kernel.diagonal(state.shapes, HAMILTONIAN),
        kernel.spreads(state.shapes),
        kernel.hessian(state, HAMILTONIAN),
        kernel.stiffness(state, HAMILTONIAN, state.shapes[::-1], True),
    ]


def test_every_task_gives_the_same_bits():
    state = random_gaussians(0, 7, 3)
    with (
        distributed.LocalCluster(
            n_workers=3, processes=False, protocol="tcp", memory_limit=0, **OPTIONS
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        found = jax.block_until_ready(every_task(td.DistributedKernel(client), state))
    jax.tree.map(np.testing.assert_array_equal, found, every_task(td.NativeKernel(), state))


@pytest.mark.parametrize(("pairs", "workers"), [(1, 4), (28, 3), (1176, 128), (16, 2)])
def test_the_shares_hold_each_pair_once(pairs, workers):
    found = sharing.shares(range(pairs), workers)
    assert [pair for share in found for pair in share] == list(range(pairs))
    assert len(found) <= workers and all(found)


@pytest.mark.slow
def test_a_run_and_its_adjoint_survive_a_killed_worker(tmp_path, capsys):
    def width(g, **options):
        model = td.Model((2, 1), td.Trap(1), td.GaussianSum([g], [0.5]))
        return td.simulate(model, [0.3], 4, derivative=td.Adjoint(), **options).width_x[0]

    with (
        distributed.LocalCluster(n_workers=2, **OPTIONS) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        before = list(client.run(os.getpid).values())
        victims = before[:1]

        def kill(stage, fraction):
            if stage == "expansion" and fraction > 0.3 and victims:
                os.kill(victims.pop(), signal.SIGKILL)

        options = {"kernel": td.DistributedKernel(client), "progress": kill, "cache": tmp_path}
        found = jax.value_and_grad(width)(1.0, **options)
        assert before[0] not in client.run(os.getpid).values()
        with td.local_processes(1) as executor, pytest.raises(td.InputError, match="one run"):
            td.scan([td.Model((1, 1))] * 2, [1], kernel=options["kernel"], executor=executor)
        command = "ground --atoms 2+1 --trap 1 --contact 0 --basis 4 --scheduler"
        with pytest.raises(SystemExit, match="0"):
            main([*command.split(), cluster.scheduler_address])
    assert "total_energy" in capsys.readouterr().out
    assert np.array(found) == approx(np.array(jax.value_and_grad(width)(1.0)), rel=1e-6)


@pytest.fixture
def client(monkeypatch):
    monkeypatch.setattr(_cluster, "SECONDS_TO_RETURN", 0)
    monkeypatch.setattr(_cluster, "SECONDS_TO_LOOK", 0.05)
    with (
        distributed.LocalCluster(
            n_workers=1, processes=False, protocol="tcp", memory_limit=0, **OPTIONS
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def shared_out(client, way):
    pair = td.Model((1, 1), None, td.DoubleGaussian(0, 0))
    if way == "kernel":
        return td.ground_state(pair, 1, kernel=td.DistributedKernel(client))
    return td.scan([pair] * 2, [0.0], basis=1, executor=client.get_executor(pure=False))


@pytest.mark.parametrize("way", ["kernel", "executor"])
def test_the_death_of_the_last_worker_is_named(client, way, caplog):
    assert _cluster.count_workers(client) == 1
    client.retire_workers(list(client.nthreads()), close_workers=True)
    with pytest.raises(td.WorkerError, match="has had no worker"):
        shared_out(client, way)
    assert "pure_callback" not in caplog.text


@pytest.mark.parametrize("way", ["kernel", "executor"])
def test_a_worker_of_another_version_is_named(client, way, monkeypatch):
    monkeypatch.setattr(_cluster, "release", lambda: "0.0.1")  # as only the worker looks it up
    with pytest.raises(td.WorkerError, match=r"a worker has version 0\.0\.1"):
        shared_out(client, way)


def test_a_worker_that_leaves_its_cores_idle_is_named(client, monkeypatch):
    monkeypatch.setattr(client, "run", lambda _: {"worker": ("node", 1, 32)})
    with pytest.warns(td.SlowKernelWarning, match="--no-nanny"):
        td.DistributedKernel(client)

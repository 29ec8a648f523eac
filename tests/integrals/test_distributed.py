"""On a real Dask cluster, which these tests start on the loopback interface."""

import os
import signal

import distributed
import jax
import numpy as np
import pytest

import tdecg_opt as td
from tdecg_opt.cli import main
from tdecg_opt.integrals import distributed as sharing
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
            n_workers=3, processes=False, protocol="tcp", **OPTIONS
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

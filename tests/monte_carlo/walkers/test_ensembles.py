"""The cluster is a real one, which these tests start on the loopback interface."""

import os
import pickle
import signal

import distributed
import hypothesis
import jax
import numpy as np
import pytest
from hypothesis import strategies

import tdecg_opt as td
from tdecg_opt.monte_carlo.solvers.equilibration import scattered
from tdecg_opt.monte_carlo.walkers import cluster
from tdecg_opt.monte_carlo.walkers.ensemble import at_rest, on_threads, shares
from tdecg_opt.monte_carlo.walkers.kernel import Newton
from tdecg_opt.monte_carlo.walkers.native import default_kernel
from tdecg_opt.monte_carlo.walkers.sums import BLOCK, SweepRequest, noise_of
from tests.random_trials import FREE, FREQUENCIES, ideal_squares, ideal_trial

OPTIONS = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}


def crowd_in(pool, pairs, blocks):
    return pool(at_rest(scattered(np.random.default_rng(0), ideal_trial(pairs), blocks * BLOCK)))


def after_steps(pool):
    ensemble, order = (
        crowd_in(pool, 2, 5),
        SweepRequest(ideal_trial(2), FREE, (), 0.1, 1, 0.1, Newton(0.1, 0.3)),
    )
    for index in range(3):
        ensemble, sums = ensemble.after(order._replace(key=(index,)))
    return ensemble.gathered(), sums


@pytest.mark.parametrize(("pairs", "guide"), [(1, 0.0), (3, 0.0), (3, 0.3), ((4, 1), 0.3)])
def test_the_walkers_and_their_weights_follow_an_exact_state(pairs, guide):
    ensemble = crowd_in(on_threads(default_kernel(), 2), pairs, 8)
    order, found = SweepRequest(ideal_trial(pairs), FREE, (0,), guide, 3), []
    ensemble, _ = ensemble.after(order._replace(sweeps=25))
    for index in range(8):
        ensemble, sums = ensemble.after(order._replace(key=(1, index)))
        found.append(sums.shares("squares"))
    found, exact = np.mean(found, axis=0), ideal_squares(pairs) - 0.5 / FREQUENCIES
    assert np.all(np.abs(found.mean(axis=0) - exact) < 4 * noise_of(found))
    assert np.all(noise_of(found) < 0.02 * exact)


@hypothesis.given(strategies.integers(1, 600), strategies.integers(1, 200))
def test_the_shares_hold_each_block_once(blocks, workers):
    found = shares(range(blocks), workers)
    assert [number for share in found for number in share] == list(range(blocks))
    assert len(found) >= min(blocks, workers)


def test_threads_and_workers_give_the_same_bits():
    alone = after_steps(on_threads(default_kernel(), 1))
    jax.tree.map(np.testing.assert_array_equal, after_steps(on_threads(default_kernel(), 3)), alone)
    with (
        distributed.LocalCluster(
            n_workers=3, processes=False, protocol="tcp", memory_limit=0, **OPTIONS
        ) as workers,
        distributed.Client(workers, set_as_default=False) as client,
    ):
        with cluster.on_cluster(client) as pool:
            jax.tree.map(np.testing.assert_array_equal, after_steps(pool), alone)
            assert (
                0 < sum(map(len, cluster._HELD.values())) <= 2 * 4
            )  # two ensembles of four shares
        assert not cluster._HELD
        with pytest.raises(td.InputError, match="no executor"):
            pickle.dumps(td.MonteCarlo(client=client))


@pytest.mark.slow
def test_a_run_survives_a_killed_worker(exact, capsys):
    from tdecg_opt.cli import main

    with (
        distributed.LocalCluster(n_workers=2, **OPTIONS) as workers,
        distributed.Client(workers, set_as_default=False) as client,
    ):
        processes = client.run(os.getpid)
        address, victims = next(iter(processes)), list(processes.values())[:1]

        def kill(stage, fraction):
            if stage == "flight" and fraction > 0.3 and victims:
                os.kill(victims.pop(), signal.SIGKILL)

        method = td.MonteCarlo(1024, ansatz=1, client=client)
        run = td.simulate(td.Model((1, 1)), [1.0], method=method, progress=kill)
        assert not victims and address not in client.nthreads()
        command = "ground --atoms 1+1 --method monte-carlo --walkers 1024 --ansatz 1 --scheduler"
        with pytest.raises(SystemExit, match="0"):
            main([*command.split(), workers.scheduler_address])
    assert abs(run.aspect_ratio[0] - exact["aspect_ratio"][1]) < 0.004 and run.method.client is None
    assert str(run.ground) in capsys.readouterr().out

"""On a real Dask cluster, which these tests start on the loopback interface."""

import os
import signal
import threading
import time

import dask_jobqueue.local
import distributed
import numpy as np
import pytest

import tdecg_opt as td
from tdecg_opt.runs.execution import parallel


@pytest.mark.slow
def test_a_surface_is_built_although_a_worker_is_killed(tdecg, result_of, tmp_path):
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        processes, killed = client.run(os.getpid), []

        def kill_a_busy_worker():
            deadline = time.monotonic() + 200
            while not killed and time.monotonic() < deadline:
                killed.extend([name for name, tasks in client.processing().items() if tasks][:1])
                time.sleep(0.05)
            os.kill(processes[killed[0]], signal.SIGKILL)

        killer = threading.Thread(target=kill_a_busy_worker, daemon=True)
        killer.start()
        command = (
            "surface --atoms 1+1 --potential 0,0,0.1 --range omega_x=0.6,0.7 --times 0,0.5,1,2 "
            "--basis 1 --out surface.h5 --cache runs --json "
            f"--scheduler {cluster.scheduler_address}"
        )
        first = result_of(tdecg(command))
        killer.join()
        assert killed[0] not in client.scheduler_info()["workers"]

        written = {path: path.stat().st_mtime_ns for path in tmp_path.glob("runs/ground-*")}
        assert result_of(tdecg(command)) == first
        assert len(written) > 5
        assert written == {path: path.stat().st_mtime_ns for path in tmp_path.glob("runs/ground-*")}

    model = td.Model((1, 1), td.Trap(0.62, 1.63), td.DoubleGaussian(0, 0))
    found = td.load_surface("surface.h5")(model, [2.0], "width_x")
    np.testing.assert_allclose(found, np.sqrt((1 + 4 * 0.62**2) / 1.24), rtol=1e-4)


def test_a_scheduler_that_is_gone_is_bad_input(monkeypatch):
    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster:
        address = cluster.scheduler_address
    monkeypatch.setattr(parallel, "SECONDS_TO_CONNECT", 0.2)
    with pytest.raises(td.InputError, match="cannot reach"), td.dask_cluster(address):
        pass


@pytest.fixture
def secured(tmp_path):
    """The manual's cluster, with a process on this machine in place of each batch job."""
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with dask_jobqueue.local.LocalCluster(
        cores=1,
        memory="2GB",
        processes=1,
        nanny=False,
        security=True,
        shared_temp_directory=tmp_path,
        scheduler_options=options,
    ) as cluster:
        yield cluster


def test_a_client_without_the_credentials_is_turned_away(secured, monkeypatch):
    monkeypatch.setattr(parallel, "SECONDS_TO_CONNECT", 0.3)
    address = secured.scheduler_address
    assert address.startswith("tls://127.0.0.1:")
    for way in (address, address.replace("tls", "tcp")):
        with pytest.raises(td.InputError, match="cannot reach"), td.dask_cluster(way):
            pass
    with pytest.raises(OSError):
        distributed.Client(address, timeout=0.3, security=distributed.Security.temporary())
    with td.dask_cluster(secured):
        pass


@pytest.mark.slow
def test_a_run_is_shared_out_over_tls(secured):
    secured.scale(1)
    with distributed.Client(secured, set_as_default=False) as client:
        method = td.MonteCarlo(512, ansatz=1, client=client)
        assert abs(td.ground_state(td.Model((1, 1)), method=method).relative_energy - 0.156) < 0.01


@pytest.mark.slow
@pytest.mark.parametrize("way", ["walkers", "runs"])
def test_a_lost_scheduler_is_named(way):
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "processes": False,
        "memory_limit": 0,
    }
    with (
        distributed.LocalCluster(n_workers=1, protocol="tcp", **options) as cluster,
        distributed.Client(cluster.scheduler_address, timeout=1, set_as_default=False) as client,
        pytest.raises(td.WorkerError, match="scheduler is lost"),
    ):

        def stop(stage, fraction):
            cluster.sync(cluster.scheduler.close)

        if way == "walkers":
            td.ground_state(
                td.Model((1, 1)), method=td.MonteCarlo(512, client=client), progress=stop
            )
        else:
            td.scan([td.Model((1, 1))] * 4, [1], executor=client.get_executor(), progress=stop)

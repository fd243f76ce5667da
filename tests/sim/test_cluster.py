"""Dask clusters whose workers are unfit, or go."""

import os
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

from giveway._base.errors import InputError
from giveway.sim.sweeps import pool

distributed = pytest.importorskip("distributed")

WORKER = """
import sys
{prelude}
from distributed.cli.dask_worker import main
main([sys.argv[1], "--nthreads=1", "--no-nanny", "--host=127.0.0.1", "--no-dashboard"])
"""


@pytest.fixture
def client():
    local = {"n_workers": 0, "host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}
    with distributed.LocalCluster(**local) as cluster, distributed.Client(cluster) as client:
        yield client


@pytest.fixture
def start_worker(client):
    with ExitStack() as stack:

        def start(prelude=""):
            command = [sys.executable, "-c", WORKER.format(prelude=prelude), client.scheduler.address]
            worker = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            stack.callback(worker.kill)
            client.wait_for_workers(1, timeout=120)
            return worker

        yield start


def test_a_worker_without_giveway_is_refused_whenever_it_joins(client, start_worker, cli):
    with (
        pytest.raises(ConnectionError, match="joined later has no giveway"),
        pool.cluster(client) as (remote, _),
    ):
        task = remote.submit(pool.count_workers, 3)
        start_worker("sys.modules['giveway'] = None")
        task.result(120)
    (address,) = client.nthreads()
    refused = cli("sweep", "ring", "--scheduler", client.scheduler.address, "--out", "a")
    assert refused.code == 2
    assert f"The Dask worker at {address} has no giveway" in refused.err
    assert not os.listdir("a")


def test_versions_must_agree_and_the_loss_of_the_last_worker_is_told(
    client, start_worker, monkeypatch, capsys
):
    worker = start_worker()
    for name, other in (("VERSION", "9.9"), ("ENGINE", 99)):
        with monkeypatch.context() as patch, pytest.raises(InputError, match=f"this is .*{other}"):
            patch.setattr(pool, name, other)
            pool.cluster(client).__enter__()

    monkeypatch.setattr(pool, "_WATCH_EVERY_S", 0.05)
    with pool.cluster(client) as (remote, threads):
        assert (threads, remote.submit(pool.count_workers, 3).result(120)) == (1, 3)
        assert "left" not in capsys.readouterr().err
        worker.kill()
        deadline = time.monotonic() + 60
        while "No Dask worker is left" not in capsys.readouterr().err:
            assert time.monotonic() < deadline
            time.sleep(0.05)
        task = remote.submit(pool.count_workers, 4)
        start_worker()
        assert task.result(120) == 4

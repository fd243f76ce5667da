"""Sweeps that are stopped, extended, or spread over a cluster."""

import errno
import json
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import giveway
from giveway.sim.sweeps import checkpoints

SCENARIO = """
replicates = 4
[time]
warmup = 200
steps = 100
[sweep]
"traffic.alpha" = [0.1, 0.8]
traffic.cooperators = [0, 0.5, 1]
"""
LONG = {"replicates": 60, "time.warmup": 3000, "traffic.beta": 0.3}


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "mine.toml").write_text(SCENARIO)
    return tmp_path / "mine.toml"


def wait_for(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def test_the_files_hold_the_same_runs(cli, scenario):
    found = cli("sweep", scenario, "--out", "a", "--json").json
    table = pd.read_csv("a/runs.csv")
    assert list(table.columns[:4]) == ["traffic.alpha", "traffic.cooperators", "replicate", "flux"]
    assert (found["runs"], found["vehicle_updates"]) == (24, table["vehicle_updates"].sum())
    stored = xr.load_dataset("a/runs.nc")
    xr.testing.assert_equal(stored, giveway.sweep(scenario))
    assert stored["flux"].values.ravel().tolist() == pytest.approx(table["flux"].tolist(), rel=1e-14)
    summary = pd.read_csv("a/summary.csv")
    assert summary["flux_se"][0] == pytest.approx(np.std(table["flux"][:4], ddof=1) / 2)
    assert cli("dilemmas", "a").code == 0
    assert set(pd.read_csv("a/dilemmas.csv")["beta"]) == {0.9}


def test_words_and_lists_can_be_swept(cli):
    axes = [
        '--set=sweep.driving.model=["nasch","s-nfs"]',
        "--set=sweep.road.speed_limits_kmh=[[60,80],[80,100]]",
    ]
    assert cli("sweep", "on-ramp", *axes, "--set=time.steps=50", "--out", "a", "--json").json["runs"] == 4
    assert xr.load_dataset("a/runs.nc")["driving.model"].values.tolist() == ["nasch", "s-nfs"]


def test_more_replicates_reuse_what_is_there(cli, scenario):
    cli("sweep", scenario, "--out", "a")
    assert cli("sweep", scenario, "--set", "replicates=7", "--out", "a", "--json").json["reused"] == 24
    cli("sweep", scenario, "--set", "replicates=7", "--out", "b")
    assert Path("a/runs.csv").read_bytes() == Path("b/runs.csv").read_bytes()


@pytest.mark.parametrize(
    ("setting", "reason"), [("seed=2", "seed is 1 there and 2 here"), ("replicates=2", "fewer")]
)
def test_another_scenario_is_refused(cli, scenario, setting, reason):
    cli("sweep", scenario, "--out", "a")
    before = {file: file.read_bytes() for file in Path("a").rglob("*.*")}
    refused = cli("sweep", scenario, "--set", setting, "--out", "a")
    assert (refused.code, reason in refused.err) == (2, True)
    assert {file: file.read_bytes() for file in Path("a").rglob("*.*")} == before


def test_editing_a_folders_scenario_does_not_pass_its_runs_off(cli, scenario):
    cli("sweep", scenario, "--out", "a")
    saved = Path("a/scenario.toml")
    saved.write_text(saved.read_text().replace("beta = 0.9", "beta = 0.2"))
    assert "beta is 0.9 there and 0.2 here" in cli("sweep", "a", "--out", "a").err


def test_an_abandoned_extension_leaves_the_results_as_they_were(cli, scenario, monkeypatch):
    cli("sweep", scenario, "--out", "a")
    with monkeypatch.context() as patch:
        patch.setattr(checkpoints.Checkpoints, "add", lambda *_: signal.default_int_handler(2, None))
        assert cli("sweep", scenario, "--set", "replicates=10000", "--out", "a").code == 130
    assert giveway.load("a").replicates == 4
    assert cli("sweep", scenario, "--set", "replicates=5", "--out", "a", "--json").json["reused"] == 24


def test_a_sweep_over_words_is_classified(cli, scenario):
    cli("sweep", scenario, '--set=sweep.driving.model=["nasch","s-nfs"]', "--out", "a")
    assert cli("dilemmas", "a", "--point", "driving.model=nasch", "--json").json["points"] == 4
    assert "Did you mean alpha" in cli("dilemmas", "a", "--point", "alpah=0.8").err
    assert "no alpha = 0,8" in cli("dilemmas", "a", "--point", "alpha=0,8").err
    Path("a/other.csv").write_bytes(Path("a/runs.csv").read_bytes())
    assert "--overwrite" in cli("dilemmas", "a/other.csv").err


def test_a_damaged_chunk_is_run_again(cli, scenario):
    cli("sweep", scenario, "--out", "a")
    whole, (chunk,) = Path("a/runs.csv").read_bytes(), Path("a/chunks").iterdir()
    chunk.write_bytes(chunk.read_bytes()[:900])
    assert "damaged" in cli("sweep", scenario, "--out", "a").err
    assert Path("a/runs.csv").read_bytes() == whole


def test_a_full_disk_loses_nothing_saved(cli, scenario, monkeypatch):
    savez, calls = np.savez, []

    def fills_up(file, **arrays):
        calls.append(file)
        if len(calls) > 3:
            file.write_bytes(b"PK half a chunk")
            raise OSError(errno.ENOSPC, "No space left on device")
        savez(file, **arrays)

    with monkeypatch.context() as patch:
        patch.setattr(checkpoints, "SAVE_EVERY_S", -1)
        patch.setattr(np, "savez", fills_up)
        stopped = cli("sweep", scenario, "--out", "a")
    assert (stopped.code, "No space left" in stopped.err, "resumes" in stopped.err) == (1, True, True)
    assert 0 < cli("sweep", scenario, "--out", "a", "--json").json["reused"] < 24
    xr.testing.assert_equal(xr.load_dataset("a/runs.nc"), giveway.sweep(scenario))


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
def test_a_stopped_sweep_resumes_to_the_same_numbers(cli, scenario, stop):
    whole = giveway.sweep(scenario, LONG)
    arguments = ["sweep", scenario, *(f"--set={key}={value}" for key, value in LONG.items()), "--out", "a"]
    program = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "from giveway.sim.sweeps import checkpoints; checkpoints.SAVE_EVERY_S = 0\n"
        "from giveway._cli.main import main; main()"
    )
    with subprocess.Popen(
        [sys.executable, "-c", program, *arguments, "--workers=1"], stderr=subprocess.PIPE
    ) as process:
        wait_for(lambda: list(Path("a/chunks").glob("chunk-*")) or process.poll() is not None)
        process.send_signal(getattr(signal, stop))
        assert b"Traceback" not in process.stderr.read()
    assert process.returncode != 0
    assert 0 < cli(*arguments, "--json").json["reused"] < 360
    xr.testing.assert_equal(xr.load_dataset("a/runs.nc"), whole)


def test_a_cluster_that_loses_a_worker_gives_the_same_numbers(cli, scenario):
    distributed = pytest.importorskip("distributed")
    whole = giveway.sweep(scenario, LONG)
    local = {"n_workers": 0, "host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}
    with distributed.LocalCluster(**local) as cluster, distributed.Client(cluster) as client:
        address = cluster.scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--nthreads=1", "--no-nanny"]
        command += ["--host=127.0.0.1", "--no-dashboard"]
        workers = [subprocess.Popen([*command, f"--name={name}"], stderr=subprocess.DEVNULL) for name in "ab"]
        unfinished = []

        def kill_a_busy_worker():
            scheduler = cluster.scheduler
            state = next(worker for worker in scheduler.workers.values() if worker.name == "a")
            wait_for(
                lambda: any(len(group.all_durations) for group in list(scheduler.task_prefixes.values()))
            )
            wait_for(lambda: state.processing)
            unfinished.append(len(state.processing))
            workers[0].kill()

        try:
            client.wait_for_workers(2, timeout=120)
            killer = threading.Thread(target=kill_a_busy_worker, daemon=True)
            killer.start()
            settings = [f"--set={key}={value}" for key, value in LONG.items()]
            assert cli("sweep", scenario, *settings, "--scheduler", address, "--out", "a").code == 0
            assert unfinished
            xr.testing.assert_equal(xr.load_dataset("a/runs.nc"), whole)
            xr.testing.assert_equal(giveway.sweep(scenario, scheduler=client), giveway.sweep(scenario))
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_a_scheduler_that_is_not_there_is_reported(cli, scenario, monkeypatch):
    pytest.importorskip("distributed")
    import socket

    monkeypatch.setattr("giveway.sim.sweeps.pool._CONNECT_TIMEOUT_S", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        refused = cli("sweep", scenario, "--scheduler", f"127.0.0.1:{ours.getsockname()[1]}", "--out", "a")
    assert (refused.code, "No Dask scheduler" in refused.err) == (2, True)
    assert not list(Path("a").iterdir())


def test_a_sweep_leads_with_the_measures_that_rank_designs_and_says_what_misleads(cli):
    axes = ["--set=sweep.ramps.0.speed_limit_kmh=[70,80,90]", "--set=traffic.flow_vph=9000"]
    done = cli("sweep", "on-ramp", *axes, "--set=time.steps=400", "--out", "a")
    assert done.out.split()[1:5] == ["vehicle_hours", "total_delay_vh", "congested_length_m", "breakdown"]
    assert list(pd.read_csv("a/summary.csv").columns[2:5:2]) == ["vehicle_hours", "total_delay_vh"]
    assert Path("a/measures.png").exists()
    assert all(f"= {limit} is 81 km/h" in done.out for limit in (70, 80, 90))
    assert ("the same runs" in done.err, "too short to rank" in done.err) == (True, True)


def test_plots_are_true_at_the_scale_of_each_run():
    runs = giveway.sweep("ring", {"replicates": 1, "time.warmup": 50, "sweep": {"lattice.step_s": [1, 2]}})
    drawn = giveway.plot_flux_against(runs, "lattice.step_s").axes[0].lines[0].get_ydata()
    assert drawn.tolist() == pytest.approx(runs["flux"].values.ravel() * [3600, 1800])


def test_the_equilibrium_of_a_work_zone_is_not_moved_across_its_breakdown():
    row = giveway.classify(giveway.sweep(Path(__file__).parents[1] / "cases" / "work-zone.toml")).iloc[0]
    assert (row["class"], row["dynamics"]) == ("undetermined", "coexistence")
    assert "Pc = 0.55, 0.6, 0.65, 0.7" in row["advice"]


def test_a_folder_records_its_rule_and_is_classified_without_it(cli, scenario):
    rule = "import giveway\nopen('ran', 'w').close()\n@giveway.rule\ndef mine(me):\n    return {}\n"
    Path("rules.py").write_text(rule.format("me.greedy()"))
    command = ["sweep", scenario, "--set=strategies.1.lane_change=mine", "--out=a"]
    assert ("--rules" in cli(*command).err, Path("a").exists()) == (True, False)
    assert cli(*command, "--rules=rules.py").code == 0
    assert "me.greedy()" in json.loads(Path("a/giveway.json").read_text())["rules"]["mine"]["source"]
    assert cli(*command, "--rules=rules.py", "--json").json["reused"] == 24
    Path("ran").unlink()
    assert (len(giveway.classify("a")), Path("ran").exists()) == (2, False)
    Path("rules.py").write_text(rule.format("0"))
    assert "has changed" in cli(*command, "--rules=rules.py").err

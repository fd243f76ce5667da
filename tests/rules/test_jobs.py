"""Rules through the jobs and commands: recorded, never run unasked, and carried to workers."""

import json
from pathlib import Path

import pytest

import giveway

pytestmark = pytest.mark.filterwarnings("ignore:At .* points")  # of entry by alpha

RULES = """
from pathlib import Path
import giveway

Path("ran").touch()
SIDE = -1

@giveway.rule
def mine(me, room=10):
    return SIDE if me.ahead(SIDE).gap > room else me.greedy()
"""
SCENARIO = """
replicates = 2
time = {warmup = 50, steps = 50}
road = {cells = 100}
strategies = [{name = "C", lane_change = "never"}, {name = "D", lane_change = "mine"}]
[sweep]
"strategies.1.parameters.room" = [2, 20]
"traffic.cooperators" = [0, 0.25, 0.5, 0.75, 1]
"""


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(RULES)
    Path("road.toml").write_text(SCENARIO)


def test_opening_a_scenario_or_a_results_folder_runs_none_of_its_code(files, cli):
    assert cli("sweep", "road.toml", "--rules", "mine.py", "--out", "out").code == 0
    record = json.loads(Path("out/giveway.json").read_text())["rules"]["mine"]
    assert "def mine(me, room=10):" in record["source"]
    Path("ran").unlink()
    # The code now lies wherever a careless reader might look for it.
    for name in ("out/mine.py", "out/rules.py", "rules.py"):
        Path(name).write_text(RULES)
    manifest = Path("out/giveway.json")
    manifest.write_text(manifest.read_text().replace('"source": "', "\"source\": \"open('ran', 'w')\\n"))

    assert giveway.load("out").strategies[1].lane_change == "mine"
    assert "mine" in cli("check", "out").out
    assert cli("dilemmas", "out").code == 0
    for command in ("run", "sweep", "evolve"):
        for source in ("out", "road.toml"):
            refused = cli(command, source, "--out", "new")
            assert refused.code == 2
            assert "--rules FILE" in refused.err
    for name in ("mine.py", "mine:mine", "mine.mine"):
        with pytest.raises(giveway.InputError, match="--rules FILE"):
            giveway.Highway("road.toml", {"strategies.1.lane_change": name})
    assert not Path("ran").exists()
    assert not Path("new").exists()


def test_a_sweep_resumes_with_the_same_rule_and_not_with_a_changed_one(files):
    first = giveway.sweep("road.toml", rules="mine.py", out="out", progress=False)
    changes = first["lane_changes_per_step"].sel({"traffic.cooperators": 0}).mean("replicate")
    assert changes[0] > changes[1]
    Path("mine.py").write_text(f"# With a comment{RULES}")
    assert giveway.sweep("out", rules="mine.py", out="out", progress=False).encoding["reused"] == 20
    Path("mine.py").write_text(RULES.replace("SIDE = -1", "SIDE = 1"))
    with pytest.raises(giveway.InputError, match=r"the rule mine.*has changed"):
        giveway.sweep("road.toml", rules="mine.py", out="out", progress=False)


def test_a_dask_worker_needs_no_file(files):
    distributed = pytest.importorskip("distributed")
    scenario = giveway.load("road.toml", rules="mine.py")
    Path("mine.py").unlink()
    with distributed.Client(n_workers=1, threads_per_worker=1, dashboard_address=None) as client:
        remote = giveway.sweep(scenario, scheduler=client, progress=False)
    assert remote.equals(giveway.sweep(scenario, progress=False))

"""Rules through the jobs and commands: recorded, never run unasked, and carried to workers."""

import importlib
import json
import sys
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


KINDS = """
from dataclasses import dataclass
from enum import Enum, IntEnum
from typing import NamedTuple

class Side(IntEnum):
    IN = -1
    STAY = 0

class Mood(Enum):
    CALM = 1
    KEEN = 2

class Choice(NamedTuple):
    side: Side
    spare: int = 1

@dataclass
class Driver:
    mood: Mood = Mood.KEEN
    least: int = 1

class Limits:
    SLACK = 2

DRIVER = Driver()
"""
USES_KINDS = """
import giveway
from kinds import DRIVER, Choice, Limits, Mood, Side

@giveway.rule
def mine(me, room=10):
    choice = Choice(Side.IN, 1)
    if DRIVER.mood == Mood.KEEN and me.ahead(-1).gap > room + Limits.SLACK - choice.spare - DRIVER.least:
        return choice.side.value
    return me.greedy()
"""


def test_a_dask_worker_needs_no_file(files, monkeypatch):
    distributed = pytest.importorskip("distributed")
    expected = giveway.sweep("road.toml", rules="mine.py", progress=False)
    Path("kinds.py").write_text(KINDS)
    Path("uses_kinds.py").write_text(USES_KINDS)
    # Imported as a script would, so that the classes could be pickled by their names
    monkeypatch.syspath_prepend(Path.cwd())
    scenario = giveway.load("road.toml", rules=importlib.import_module("uses_kinds"))
    for name in ("kinds", "uses_kinds"):
        Path(f"{name}.py").unlink()
    with distributed.Client(n_workers=1, threads_per_worker=1, dashboard_address=None) as client:
        remote = giveway.sweep(scenario, scheduler=client, progress=False)
    del sys.modules["kinds"], sys.modules["uses_kinds"]
    assert remote.equals(expected)

"""How a rule's code reaches a scenario, with nothing compiled."""

import importlib
import pickle
import subprocess
import sys
import tomllib

import pytest

import giveway
from giveway.scenarios.reading import grid
from giveway.scenarios.reading.loader import to_toml
from giveway.scenarios.reading.rules import changed_rule, require_rules, rule_record

pytestmark = pytest.mark.filterwarnings("error")

NAMED = {"strategies.1.lane_change": "mine"}
FILE = '''
import numpy as np
import giveway

ROOM = 10
TABLE = np.arange(4)
UNUSED = 1

def roomy(me):
    return me.ahead(-1).gap > ROOM + TABLE[me.lane]

@giveway.rule
def mine(me, eager=0.5):
    """Words."""
    return -1 if roomy(me) and me.random() < eager else 0
'''


@pytest.fixture
def load_text(tmp_path):
    def load(text, overrides=NAMED, encoding="utf-8"):
        (tmp_path / "rules.py").write_bytes(text.encode(encoding))
        return giveway.load(None, overrides, rules=tmp_path / "rules.py")

    return load


@pytest.mark.parametrize(
    ("old", "new", "changed"),
    [
        ("ROOM = 10", "ROOM = 11", True),
        ("arange(4)", "arange(1, 5)", True),
        ("gap >", "gap >=", True),
        ("eager=0.5", "eager=0.6", True),
        ("else 0", "else 1", True),
        ("UNUSED = 1", "UNUSED = 2", False),
        ('"""Words."""', "# A comment\n\n    pass", False),
    ],
)
def test_the_hash_follows_what_the_rule_uses(load_text, old, new, changed):
    record = rule_record(load_text(FILE))
    assert all(part in record["rules"]["mine"]["source"] for part in ("ROOM = 10", "def roomy", "def mine"))
    assert bool(changed_rule(record, load_text(FILE.replace(old, new)))) == changed


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp932"])
def test_a_file_as_people_save_it(load_text, encoding):
    saved = load_text(f"# 追い越したら走行車線に戻る規則です{FILE}".replace("\n", "\r\n"), encoding=encoding)
    assert rule_record(saved) == rule_record(load_text(FILE))


def test_a_rule_travels_without_its_files_and_is_not_reached_by_later_edits(tmp_path, monkeypatch):
    (tmp_path / "beside.py").write_text("SIDE = 1\ndef side():\n    return SIDE\n")
    monkeypatch.syspath_prepend(tmp_path)
    beside = importlib.import_module("beside")
    monkeypatch.delitem(sys.modules, "beside")
    first = giveway.load(None, {"strategies.1.lane_change": lambda me: beside.side()})
    beside.SIDE = -1
    second = giveway.load(None, {"strategies.1.lane_change": lambda me: beside.side()})
    assert changed_rule(rule_record(first), second)
    program = "import pickle, sys; print(pickle.load(sys.stdin.buffer)._rules['lambda'].function(None))"
    done = subprocess.run([sys.executable, "-c", program], input=pickle.dumps(first), capture_output=True)
    assert done.stdout.strip() == b"1", done.stderr


def test_functions_of_one_name_stay_apart():
    def towards(side):
        def greedy(me):
            return side

        return greedy

    scenario = giveway.load(None, {"sweep.strategies.1.lane_change": ["greedy", towards(1), towards(-1)]})
    names = scenario.sweep["strategies.1.lane_change"]
    assert names == ["greedy", "greedy_2", "greedy_3"]
    last = giveway.load(list(grid.points(scenario))[-1], {"seed": 2})
    assert [last._rules[name].function(None) for name in names[1:]] == [1, -1]


def test_a_saved_scenario_loads_without_its_rule_and_asks_for_it_to_simulate(load_text):
    scenario = load_text(FILE, NAMED | {"sweep.strategies.1.parameters.eager": [0, 0.5]})
    again = giveway.load(tomllib.loads(to_toml(scenario)))
    assert again.model_dump() == scenario.model_dump()
    with pytest.raises(giveway.InputError, match=r"names the rule mine.*--rules FILE"):
        require_rules(again)
    with pytest.raises(giveway.InputError, match="Did you mean keep-right"):
        require_rules(giveway.load(None, {"strategies.1.lane_change": "keep_right"}))


def test_rules_that_nobody_uses_are_not_ignored(load_text):
    with pytest.warns(UserWarning, match="no strategy uses mine"):
        load_text(FILE, {})


@pytest.mark.parametrize(
    ("old", "new", "overrides", "message"),
    [
        ("@giveway.rule", "", {}, "holds no rule"),
        ("def roomy(me):", "def roomy(me)", {}, "not valid Python.*line 9"),
        ("UNUSED = 1", "UNUSED = 1 / 0", {}, "ZeroDivisionError.*line 7"),
        ("UNUSED = 1", "raise SystemExit", {}, "SystemExit.*line 7"),
        ("ROOM +", "ROMO +", {}, "ROMO, which is not defined.*line 10"),
        ("ROOM = 10", "ROOM = {}", {}, "ROOM, a dict.*line 10"),
        ("ROOM = 10", "class ROOM: pass", {}, "ROOM, a class.*line 10"),
        ("ROOM = 10", "ROOM = giveway", {}, "ROOM, a whole module.*line 10"),
        ("ROOM +", "np.flor(1) +", {}, r"np, which has no flor. Did you mean floor\?.*line 10"),
        ("me.random()", "np.random.rand()", {}, r"Use me.random\(\).*line 15"),
        ("ROOM +", "roomy(me) +", {}, "calls itself.*line 10"),
        ("eager=0.5", "eager", {}, r"def mine\(me\)"),
        ("def mine", "def polite", {}, "built in. Rename"),
        ("", "", {"strategies.1.merge": "mine"}, r"def mine\(me, game\)"),
        ("", "", {"strategies.1.lane_change": "mien"}, "Did you mean mine"),
        ("", "", {"strategies.1.parameters.eagre": 1}, "Did you mean eager"),
        ("", "", {"strategies.1.parameters.eager": True}, "must be a number"),
        ("", "", {"strategies.1.lane_change": giveway.InputError}, "is not a rule"),
    ],
)
def test_a_rule_that_cannot_be_taken_is_refused(load_text, old, new, overrides, message):
    with pytest.raises(giveway.InputError, match=f"(?s){message}"):
        load_text(FILE.replace(old, new), NAMED | overrides)

"""A file of rules runs with its own helpers, as they are on the disk when it is loaded."""

import importlib
import os
import pickle
import sys
from pathlib import Path

import pytest

import giveway
from giveway.scenarios.reading.rules import gather
from giveway.sim.running.simulation import Simulation

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

CASES = Path(__file__).parents[1] / "cases" / "rules"
RULE = "\nimport giveway\n@giveway.rule\ndef mine(me):\n    return {}\n"
SIDE = "def side():\n    return SIDE\nSIDE = {}\n"
LAZY = "def load():\n    from helpers import side\n    return side\nside = load()"
BY_PATH = "import os, sys\nsys.path.append(os.path.dirname(__file__) + '/lib')\nimport helpers"
# The top of the rules' file, what the rule returns, and the files beside it. The last holds the side.
LAYOUTS = {
    "function": ("from helpers import side", "side()", {"helpers.py": SIDE}),
    "constant": ("import helpers", "helpers.SIDE", {"helpers.py": SIDE}),
    "package": ("import lib.deep", "lib.deep.side()", {"lib/__init__.py": "", "lib/deep.py": SIDE}),
    "plain folder": ("from lib.deep import side", "side()", {"lib/deep.py": SIDE}),
    "helper's helper": ("from one import side", "side()", {"one.py": "from two import side", "two.py": SIDE}),
    "inside a function": (LAZY, "side()", {"helpers.py": SIDE}),
    "added to the path": (BY_PATH, "helpers.side()", {"lib/helpers.py": SIDE}),
    "standard name": ("import sched as own", "own.SIDE", {"sched.py": SIDE}),
    "dataclass": (
        "from __future__ import annotations\nimport dataclasses, helpers\n"
        "@dataclasses.dataclass\nclass Own:\n    side: int = helpers.SIDE\nOWN = Own()",
        "OWN.side",
        {"helpers.py": SIDE},
    ),
}


def write(folder, layout, side):
    top, answer, others = LAYOUTS[layout]
    for name, text in (others | {"rules.py": top + RULE.format(answer)}).items():
        file = folder / name
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text.format(side))
        os.utime(file, (1e9, 1e9))  # as for two edits within a second
    return folder / "rules.py"


def finished(scenario):
    simulation = Simulation(scenario)
    list(simulation.run())
    return simulation.measures()


def test_two_files_with_helpers_of_one_name_each_run_with_their_own():
    first, second = (giveway.load(CASES / "road.toml", rules=CASES / name / "rules.py") for name in "ab")
    assert finished(first)["lane_changes_per_step"] > 0
    assert finished(second)["lane_changes_per_step"] == 0


@pytest.mark.parametrize("layout", LAYOUTS)
def test_another_folder_and_an_edit_are_both_seen(tmp_path, monkeypatch, layout):
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    monkeypatch.delitem(sys.modules, "sched", raising=False)
    search_path = list(sys.path)
    rules = [gather(write(tmp_path / name, layout, side))["mine"] for name, side in ("a1", "b2", "b3", "c1")]
    assert [pickle.loads(pickle.dumps(rule)).function(None) for rule in rules] == [1, 2, 3, 1]
    assert len({rule.hash for rule in rules}) == 3
    assert "not to be found" not in rules[2].source
    assert sys.path == search_path
    assert not {"helpers", "lib", "one", "two"} & set(sys.modules)


def test_the_scripts_own_import_is_neither_used_nor_disturbed(tmp_path, monkeypatch):
    first, second = write(tmp_path / "a", "constant", 1), write(tmp_path / "b", "constant", 2)
    monkeypatch.syspath_prepend(first.parent)
    helpers = importlib.import_module("helpers")
    try:
        assert gather(second)["mine"].function(None) == 2
        helpers.SIDE = 5
        with pytest.warns(UserWarning, match="gives SIDE the value 1.*import of it has 5"):
            assert gather(first)["mine"].function(None) == 1
        assert sys.modules["helpers"] is helpers
    finally:
        del sys.modules["helpers"]


def test_an_error_in_a_helpers_file_quotes_that_file(tmp_path):
    with pytest.raises(
        giveway.InputError, match=r"ZeroDivisionError.*\n.*helpers.py, line 3\n *SIDE = 1 / 0"
    ):
        gather(write(tmp_path, "function", "1 / 0"))
    assert gather(write(tmp_path, "function", 1))["mine"].function(None) == 1


def test_a_mended_enum_is_compiled_anew_and_a_line_is_quoted_without_its_file(tmp_path):
    def load(base):
        file = tmp_path / "rules.py"
        file.write_text(f"import enum\nclass Side(enum.{base}):\n    STAY = 0" + RULE.format("Side.STAY"))
        return giveway.load(None, {"strategies.1.lane_change": "mine", "time.steps": 1}, rules=file)

    wrong, mended = load("Enum"), load("IntEnum")
    gather(write(tmp_path, "function", 1))  # other text under the same name
    with pytest.raises(giveway.InputError, match=r"no number.*\n.*line 7\n *return Side.STAY$"):
        finished(pickle.loads(pickle.dumps(wrong)))
    assert finished(mended)["lane_changes_per_step"] == 0


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="A hash holds for one version of Python.")
def test_a_rule_has_the_hash_that_version_0_2_0_stored():
    assert (
        gather(CASES / "many_kinds.py")["mine"].hash
        == "0fec45c006872ffa6b41ddeed35a53716a1a292f699b1e5713992b614d175096"
    )

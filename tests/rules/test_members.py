"""The help and the reference list all that a rule can see, and nothing else."""

import re
from pathlib import Path

import pytest

import giveway
from giveway.sim.rules.view import MEMBERS
from giveway.sim.running.simulation import Simulation

REFERENCE = Path(__file__).parents[2] / "docs" / "reference" / "rules.md"
HOLDERS = {"me": "me", "Neighbour": "me.ahead()", "game": "game"}


def in_the_help():
    paragraphs = giveway.rule.__doc__.split("\n\n")
    starts = {"me": "`me` has", "Neighbour": "A neighbour", "game": "`game` has"}
    found = {}
    for holder, start in starts.items():
        (paragraph,) = [text for text in paragraphs if text.strip().startswith(start)]
        found[holder] = set(re.findall(r"`([^`]+)`", paragraph)) - {holder}
    return found


def in_the_reference():
    text, found = REFERENCE.read_text(encoding="utf-8"), {}
    for holder in ("me", "game"):
        rows = text.partition(f"| Member of `{holder}` |")[2].partition("\n\n")[0].split("\n")[2:]
        found[holder] = {member for row in rows for member in re.findall(r"`([^`]+)`", row.split("|")[1])}
    heading = re.search(r"\| What is there \|.*", text)[0]
    return found | {"Neighbour": set(re.findall(r"`([^`]+)`", heading))}


@pytest.mark.parametrize("listed", [in_the_help, in_the_reference])
def test_the_list_is_whole(listed):
    for holder, members in listed().items():
        assert {re.match(r"\w+", member)[0] for member in members} == set(MEMBERS[holder])


def test_every_member_works_as_it_is_written(tmp_path, capsys):
    uses = set()
    for listed in (in_the_help(), in_the_reference()):
        uses |= {f"{HOLDERS[holder]}.{member}" for holder in listed for member in listed[holder]}
    lines = ["import giveway", "@giveway.rule", "def mine(me, game):", "    side = 1"]
    lines += [f"    print({use!r}, {use})" for use in sorted(uses)]
    (tmp_path / "rules.py").write_text("\n".join([*lines, "    return True"]))
    changes = {"strategies.1.give_way": "mine", "time.warmup": 0, "time.steps": 200}
    list(Simulation(giveway.load("on-ramp", changes, rules=tmp_path / "rules.py")).run())
    assert {line.split()[0] for line in capsys.readouterr().out.splitlines()} == uses

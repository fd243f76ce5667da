"""A rule that goes wrong gets a message with its own line."""

import pytest

import giveway
from giveway.sim.running.simulation import Simulation

HEAD = "import giveway, numpy as np\nTABLE = np.arange(3)\ndef pick(i):\n    return TABLE[i]\n@giveway.rule\n"


def run(tmp_path, body, decision="lane_change"):
    arguments = "me" if decision == "lane_change" else "me, game"
    lines = [f"def mine({arguments}, *, spare=1, word='a'):", *body.split("\n")]
    (tmp_path / "mine.py").write_text(HEAD + "\n    ".join(lines) + "\n")
    road = {"ramps": [{"nose_m": 300}], "time": {"warmup": 0, "steps": 200}}
    list(
        Simulation(giveway.load(road, {f"strategies.1.{decision}": "mine"}, rules=tmp_path / "mine.py")).run()
    )


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return me.sped  # here", "me has no sped. Did you mean speed"),
        ("return me.ahead().driver  # here", "a neighbour has no driver"),
        ("x = 1\nopen('f')  # here\nreturn x", "cannot be compiled"),
        ("return int(me.strategy == 1)  # here", "Compare a name with == or !="),
        ("import math  # here\nreturn 0", "cannot import"),
        ("if me.speed > 9:\n    side = 1\nreturn side  # here", "UnboundLocalError"),
        ("me.speed = 9  # here\nreturn 0", "cannot be compiled"),
        ("if me.speed == 3:\n    return 2  # here\nreturn 0", r"returned 2. Return \+1.*driver of D in step"),
        ("if me.speed == 3:\n    return True  # here\nreturn 0", "returned True"),
        ("if me.speed == 3:\n    return 'left'  # here\nreturn 0", "returned something that is no number"),
        ("if me.speed == 9:  # here\n    return 0", "returned None"),
        ("return me.ahead().gap * 0  # here", "returned nan"),
        ("x = 1 // (me.speed - 3)  # here\nreturn 0 * x", "raised ZeroDivisionError"),
        ("x = pick(me.cell)  # here\nreturn 0 * x", "raised IndexError"),
        ("me.memory[me.speed] = 1  # here\nreturn 0", "me.memory has 4 numbers"),
        ("x = me.ahead(me.speed)  # here\nreturn 0 * x.speed", "a side is"),
        (
            "if me.cell > 9:\n    raise ValueError('too far', me.cell)  # here\nreturn 0",
            "ValueError: too far",
        ),
        ("while me.speed >= 0: me.memory[0] += 1  # here\nreturn 0", "a loop went round"),
    ],
)
def test_a_lane_change_rule(tmp_path, body, message):
    with pytest.raises(
        giveway.InputError, match=rf"(?s)The rule mine .*{message}.*mine.py, line \d+\n.*# here$"
    ):
        run(tmp_path, body)


@pytest.mark.parametrize(
    ("decision", "body", "message"),
    [
        ("merge", "return 1  # here", "returned 1. Return True or False"),
        ("give_way", "return game.situation['tau12'] > 1  # here", "Did you mean tau_12"),
    ],
)
def test_a_rule_of_the_game(tmp_path, decision, body, message):
    with pytest.raises(giveway.InputError, match=f"(?s){message}.*# here$"):
        run(tmp_path, body, decision)


def test_a_name_that_nobody_has_is_pointed_out(tmp_path):
    with pytest.warns(UserWarning, match="looks for 'c', but the names here are C, D, car"):
        run(tmp_path, "return 1 if me.ahead().strategy == 'c' else 0")


def test_a_rule_can_print_what_it_sees(tmp_path, capsys):
    run(tmp_path, "if me.time_s == 9:\n    print(me.strategy, me.ahead(), spare, word)\nreturn 0")
    assert "D Neighbour(gap=" in capsys.readouterr().out

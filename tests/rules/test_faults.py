"""A rule that goes wrong gets a message with its own line."""

import re

import pytest

import giveway
from giveway.sim.running.simulation import Simulation

HEAD = """import collections, giveway, numpy as np
Pair = collections.namedtuple("Pair", "a b", defaults=[0, 1])
TABLE, LIST = np.arange(3), [0, 1]
HELD = Pair(np.zeros(1), 1)
def tally(calls=np.zeros(1)):
    calls[0] += 1  # here
    return 0
def pick(i):
    return TABLE[i]
def counter():
    calls = 0
    def count():
        nonlocal calls
        calls += 1  # here
        return calls
    return count
count = counter()
def speed_up(me):
    me.speed = 9  # here
def apply(function, number):
    return function(function, number + 1)  # here
@giveway.rule
"""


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
        ("best = 1 if me.speed else None\nreturn me.ahead(best).speed  # here", "can be None"),
        ("return np.clip(me.random(), 0, 1)  # here", r"write min\(max\(x, low\), high\)"),
        ("return any([me.can_change(s) for s in (1, -1)])  # here", r"np.array\(\[...\]\).any\(\)"),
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
    ("body", "message"),
    [
        ("return int(me.random < 0.5)  # here", "random is a method, so it needs brackets"),
        ("return int(me.ahead.gap)  # here", "ahead is a method"),
        ("return me.greedy  # here", "greedy is a method"),
        ("return 1 if pick else 0  # here", "pick is a function, so it needs brackets"),
        ("return me.speed()  # here", "Leave out the brackets"),
        ("return me.can_change()  # here", "me.can_change takes one side"),
        ("return me.ahead(me.limit).speed  # here", "one side, as a whole number"),
        ("return me.ahead() > 3  # here", "a neighbour is not a number"),
        ("return len(me.memory)  # here", "me.memory holds four numbers"),
        ("return TABLE[me.limit]  # here", "an index must be a whole number"),
        ("return pick(1, 2)  # here", "too many positional arguments"),
        ("TABLE[0] = 1  # here\nreturn 0", "made outside it. Keep numbers in me.memory"),
        ("TABLE.flat[0] = 1  # here\nreturn 0", "made outside it"),
        ("table = TABLE\ntable += 1  # here\nreturn 0", "made outside"),
        ("HELD.a[0] = 1  # here\nreturn 0", "made outside it"),
        ("return tally()", "made outside it"),
        ("LIST[0] = 1  # here\nreturn 0", "made outside it"),
        ("LIST.append(1)  # here\nreturn 0", "made outside it"),
        ("gaps = [0]\ngaps += [me.limit]  # here\nreturn 0", "Start it with 0.0"),
        ("return Pair(b=0).a  # here", "a value for every field"),
        ("return sum(Pair(0))  # here", "a value for every field"),
        ("return 0 * count()", "cannot change calls"),
        ("speed_up(me)\nreturn 0", "cannot set speed"),
        ("return apply(apply, 0)  # here", "recursion"),
        ("again = lambda f: f(f)\nreturn again(again)  # here", "recursion"),
        ("def down(n): return down(n - 1)  # here\nreturn down(3)", "cannot call itself"),
        ("return sum(side for side in LIST)  # here", "generator expression"),
        ("print(f'{me.limit:.1f}')  # here\nreturn 0", "only print plain values"),
        ("return 'a' + me.speed  # here", r"\+ cannot be used with values of these kinds"),
    ],
)
def test_a_slip_gets_a_plain_sentence(tmp_path, body, message):
    with pytest.raises(giveway.InputError, match=rf"{message}.*\n.*mine.py, line \d+\n.*# here$") as refused:
        run(tmp_path, body)
    assert not re.search(
        r"numba|int64|Literal|Function\(|readonly|Tuple\(", str(refused.value).split("\n")[0]
    )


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


def test_the_substitutes_that_are_offered_compile(tmp_path):
    tests = "np.array([me.can_change(s) for s in (1, -1)])"
    run(tmp_path, f"return min(max(me.greedy(), 0), 1) if {tests}.any() or {tests}.all() else 0")

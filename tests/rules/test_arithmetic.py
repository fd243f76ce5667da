"""A rule's arithmetic gives Python's answer, or stops at the line. One rule holds every case."""

import math
from pathlib import Path

import numpy as np
import pytest

import giveway
from giveway.sim.running.simulation import Simulation

CASES = Path(__file__).parents[1] / "cases" / "rules"
INF, NAN = math.inf, math.nan
TO_WHOLE = ["int(x)", "round(x)", "math.floor(x)", "math.ceil(x)", "math.trunc(x)", "np.int64(x)", "whole(x)"]
TO_WHOLE += ["stored(x)", "(lambda y: int(y))(x)", "sorted([1.0, x], key=lambda y: int(y))[0]"]
LOGIT = "1 / (1 + math.exp(x))"
# Each expression, a value of x for which it has Python's answer, and values at which it stops
EXPRESSIONS = {
    **dict.fromkeys(TO_WHOLE, (-2.5, {INF: "OverflowError", -INF: "OverflowError", NAN: "ValueError"})),
    "int(x // 2)": (-2.5, {INF: "ValueError"}),
    "int(x % 2)": (-2.5, {INF: "ValueError"}),
    "int(5 // x + 5 % x)": (INF, {0.0: "ZeroDivisionError"}),
    "np.int8(x)": (127.5, {128.0: "OverflowError"}),
    "len(range(x))": (None, {INF: "OverflowError", 2.5: "TypeError"}),
    "len(np.arange(x))": (2.5, {INF: "ValueError"}),
    "np.array([x]).astype(np.int64)[0]": (2.5, {INF: "ValueError"}),
    "listed(x)": (2.0, {2.5: "TypeError: a list", INF: "TypeError: a list"}),
    "min(x, 1.0) + max(2.0, x)": (NAN, {}),
    "math.sqrt(x)": (INF, {-1.0: "ValueError"}),
    "math.log(x)": (NAN, {-1.0: "ValueError"}),
    "int(math.exp(x))": (-INF, {1000.0: "OverflowError"}),
    LOGIT: (2.0, {}),
    "x**-0.5": (INF, {-1.0: "ValueError", 0.0: "ZeroDivisionError"}),
    "2 ** int(x)": (62.0, {63.0: "OverflowError", -1.0: "ValueError"}),
    "1 << int(x)": (62.0, {63.0: "OverflowError"}),
    "int(x) * 2**40 + 2**62": (-3.0, {2.0**23: "OverflowError", 2.0**22: "OverflowError"}),
}
HELPERS = """
import math
import numpy as np

def whole(x):
    return int(x)

def stored(x):
    array = np.zeros(1, np.int64)
    array[0] = x
    return array[0]

def listed(x):
    numbers = [0]
    numbers[0] = x
    return numbers[0]
"""
RULE = """
import giveway

@giveway.rule
def mine(me, case=0, x=0.0, special=0):
    x = (x, math.inf, -math.inf, math.nan)[special]
    answer = 0.0
{}
    if me.time_s < 2:
        print(answer)
    return 0
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    file = tmp_path_factory.mktemp("arithmetic") / "rules.py"
    lines = [f"    if case == {case}: answer = float({text})" for case, text in enumerate(EXPRESSIONS)]
    file.write_text(HELPERS + RULE.format("\n".join(lines)))
    road = {"road": {"boundary": "ring"}, "traffic": {"density": 0.001}}
    scenario = giveway.load(road | {"strategies": [{"name": "D", "lane_change": "mine"}]}, rules=file)

    def run(text, x):
        special = {"inf": 1, "-inf": 2, "nan": 3}.get(str(x), 0)  # a parameter has to be finite
        parameters = {"case": list(EXPRESSIONS).index(text), "x": 0.0 if special else x, "special": special}
        Simulation(giveway.load(scenario, {"strategies.0.parameters": parameters})).advance(1)

    return run


@pytest.mark.parametrize("text", EXPRESSIONS)
def test_an_expression_gives_the_answer_of_python_or_stops(run, text, capsys):
    usual, refused = EXPRESSIONS[text]
    if usual is not None:
        run(text, usual)
        names = {"x": usual}
        exec(HELPERS, names)
        np.testing.assert_equal(float(capsys.readouterr().out.split()[0]), float(eval(text, names)))
    for x, error in refused.items():
        with pytest.raises(giveway.InputError, match=f"raised {error}") as stopped:
            run(text, x)
        assert str(stopped.value).endswith(f"answer = float({text})")


def test_a_logit_of_a_large_gain_needs_no_guard(run, capsys):
    run(LOGIT, 1000.0)
    assert float(capsys.readouterr().out.split()[0]) == 0


def test_an_error_in_a_helper_quotes_its_line_and_the_rules(run):
    with pytest.raises(
        giveway.InputError, match=r"return int\(x\)\nThe rule came there from\n.*\n.*whole\(x\)"
    ):
        run("whole(x)", INF)


def test_the_gap_to_nobody_cannot_be_made_whole():
    simulation = Simulation(giveway.load(CASES / "road.toml", rules=CASES / "infinite_gap.py"))
    with pytest.raises(
        giveway.InputError, match=r"(?s)OverflowError: an infinite.*line.*int\(g \* me.cell_m"
    ):
        list(simulation.run())

"""A loop with no end is stopped, wherever it is. The rules run in another process, in case one is not."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

CASES = Path(__file__).parents[1] / "cases" / "rules"
HELPERS = """
import math

def spin(number):
    while number >= 0: number += 1.0
    return number

def slow(number):
    for turn in range(300_000):
        number = math.sin(number + turn)
    return number
"""
# Each statement, and a part of the line that is quoted first
LOOPS = {
    "me.memory[0] = spin(1.0)": "while number",
    "me.memory[0] = (lambda: spin(1.0))()": "while number",
    "me.memory[0] = len([i for i in range(10**15) if i % 999 == me.limit])": "for i in range",
    "sorted([1, 0], key=lambda n: len([i for i in range(10**15) if i % 999 == n]))": "key=lambda",
    "try: spin(1.0)\n        except Exception: pass": "while number",
    "while me.speed >= 0: me.memory[0] = slow(me.memory[0])": "while me.speed",
}
PROGRAM = """
import sys, giveway
from giveway.sim.running.simulation import Simulation

road, inner_loop, rules, count = sys.argv[1:]
scenarios = [giveway.load(road, {"strategies.1.parameters.case": n}, rules=rules) for n in range(int(count))]
for scenario in [*scenarios, giveway.load(road, rules=inner_loop)]:
    try:
        list(Simulation(scenario).run())
    except giveway.InputError as error:
        print(error, end="")
    print("\\n====")
"""


@pytest.fixture(scope="module")
def messages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("loops")
    cases = "".join(f"    if case == {case}:\n        {text}\n" for case, text in enumerate(LOOPS))
    (folder / "helpers.py").write_text(HELPERS)
    (folder / "rules.py").write_text(
        f"import giveway\nfrom helpers import *\n@giveway.rule\ndef mine(me, case=0):\n{cases}    return 0\n"
    )
    arguments = [CASES / "road.toml", CASES / "inner_loop.py", folder / "rules.py", str(len(LOOPS))]
    done = subprocess.run([sys.executable, "-c", PROGRAM, *arguments], capture_output=True, timeout=900)
    assert done.returncode == 0, done.stderr
    return dict(zip([*LOOPS, "inner function"], done.stdout.decode().split("===="), strict=False))


@pytest.mark.parametrize(("case", "line"), [*LOOPS.items(), ("inner function", "gap")])
def test_an_endless_loop_is_stopped_at_its_line(messages, case, line):
    assert re.search(rf"a loop went round .*\n.*, line \d+\r?\n.*{line}", messages[case])

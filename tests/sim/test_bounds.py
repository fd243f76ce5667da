"""The property tests again, in processes where numba checks every index and uses other instructions."""

import os
import platform
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
CHECKED = {"NUMBA_BOUNDSCHECK": "1"}


def python(*arguments, **environment):
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=ROOT, env=os.environ | environment, capture_output=True, text=True)


def test_the_checks_reach_vector_loads():
    program = (
        "import numpy as np; from giveway.sim.engine.lattice import line_up; import numba\n"
        "numba.njit(lambda row, line: line_up(row, 0, len(row), line))(np.ones(20, 'u1'), np.zeros(99, 'u4'))"
    )
    assert "IndexError: vector is out of bounds" in python("-c", program, **CHECKED).stderr


def test_no_accepted_scenario_indexes_outside_an_array():
    files = ["tests/sim/test_oracle.py", "tests/sim/test_invariants.py", "tests/rules/test_wild_rules.py"]
    done = python("-m", "pytest", "-q", "-x", "-p", "no:cacheprovider", *files, **CHECKED)
    assert done.returncode == 0, done.stdout[-3000:]


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="names an x86 processor")
def test_a_processor_without_wide_vectors_gives_the_same_road():
    arguments = [
        "-m",
        "pytest",
        "-q",
        "-x",
        "-p",
        "no:cacheprovider",
        "tests/sim/test_oracle.py",
        "-k",
        "False",
    ]
    done = python(*arguments, NUMBA_CPU_NAME="x86-64", NUMBA_CPU_FEATURES="")
    assert done.returncode == 0, done.stdout[-3000:]

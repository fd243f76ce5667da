"""The compile cache."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
RULE = "from giveway._base.compiled import inline\n\n@inline\ndef rule():\n    return {}\n"
LOOP = """from giveway.agents import rule
from giveway._base.compiled import compiled

@compiled
def loop():
    return rule.rule()
"""


@pytest.fixture
def call(tmp_path):
    """Run a compiled function that inlines a rule from another file, in a package of its own."""
    agents = tmp_path / "giveway" / "agents"
    agents.mkdir(parents=True)
    (agents.parent / "__init__.py").touch()
    (agents / "__init__.py").touch()
    shutil.copytree(ROOT / "giveway" / "_base", agents.parent / "_base")
    (agents / "loop.py").write_text(LOOP)

    def run(value, cache):
        (agents / "rule.py").write_text(RULE.format(value))
        places = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"), str(tmp_path / cache))
        command = [sys.executable, "-B", "-c", "from giveway.agents.loop import loop; print(loop())"]
        done = subprocess.run(command, cwd=tmp_path, env=os.environ | places, capture_output=True, text=True)
        assert done.stdout == f"{value}\n", done.stderr
        assert not list(agents.rglob("__pycache__"))
        return done.stderr

    return run


def test_the_cache_is_reused_until_an_inlined_rule_changes(call):
    assert ["Compiling" in call(value, "cache") for value in (1, 1, 2)] == [True, False, True]


@pytest.mark.skipif(sys.platform == "win32", reason="the user's cache folder cannot be redirected")
def test_it_runs_with_nowhere_to_write(call, tmp_path):
    (tmp_path / "a-file").touch()
    assert "Set NUMBA_CACHE_DIR" in call(1, "a-file/cache")


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("damage", [b"", b"not a pickle"])
def test_a_damaged_cache_is_compiled_again_and_mended(call, tmp_path, pattern, damage):
    call(1, "cache")
    (file,) = (tmp_path / "cache").rglob(pattern)
    file.write_bytes(damage)
    assert ["Compiling" in call(1, "cache") for _ in range(2)] == [True, False]


def test_a_cache_that_cannot_be_written_does_not_stop_the_work(call, tmp_path):
    call(1, "cache")
    (file,) = (tmp_path / "cache").rglob("*.nbc")
    file.unlink()
    file.mkdir()
    assert "could not be kept" in call(1, "cache")

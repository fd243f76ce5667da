"""The manual's examples run, and it describes exactly what there is."""

import os
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import giveway
from giveway._cli.main import app
from giveway.analysis.runs.summary import UNITS

ROOT = Path(__file__).parent.parent
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
RUNNABLE = [ROOT / "README.md", DOCS / "tutorial.md", *sorted((DOCS / "how-to").glob("*.md"))]
MANUAL = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.stem)
def test_the_blocks_of_a_page_run_in_order(page, cli):
    names = {"__name__": "__main__"}
    for language, title, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if title:
            Path(title).write_text(code, encoding="utf-8")
        if language == "python":
            exec(compile(code, str(page), "exec"), names)
        for line in code.replace("\\\n", " ").splitlines() if language == "sh" else ():
            words = shlex.split(line, comments=True)
            if words[:1] == ["giveway"]:
                done = cli(*words[1:])
                assert done.code == 0, f"{line}\n{done.err}"
            elif words:
                path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
                subprocess.run(line, shell=True, check=True, env=os.environ | {"PATH": path})


@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.py")), ids=lambda file: file.stem)
def test_an_example_runs(example, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(example), run_name="__main__")
    assert capsys.readouterr().out


def test_the_exported_names_are_those_that_the_manual_documents():
    modules = {"agents", "analysis", "scenarios", "sim", "json", "NAME"}
    assert set(re.findall(r"(?<![\w/])giveway\.([A-Za-z]\w*)", MANUAL)) - modules == set(giveway.__all__)
    assert all(callable(getattr(giveway, name)) for name in giveway.__all__)


def test_every_command_and_option_is_documented():
    for name, command in typer.main.get_command(app).commands.items():
        assert f"`giveway {name}" in (DOCS / "reference" / "commands.md").read_text(encoding="utf-8")
        for option in [p for p in command.params if p.opts[0].startswith("--")]:
            assert any(flag in MANUAL for flag in [option.opts[0], *option.secondary_opts]), (
                f"{name} {option.opts}"
            )


def test_the_scenario_reference_matches_the_schema():
    tool = runpy.run_path(str(ROOT / "tools" / "scenario_reference.py"))
    assert tool["PAGE"].read_text(encoding="utf-8") == tool["page"](), "run tools/scenario_reference.py"


def test_every_output_column_is_documented():
    result = giveway.run("on-ramp", {"detectors": [{}], "windows": [{}], "time.steps": 10})
    tables = (result.runs, result.mergers, result.detectors, result.windows, result.time_space, result.merges)
    columns = {
        *UNITS,
        *(name for table in tables for name in table if not re.fullmatch(r"[yv][345]_ms?", name)),
    }
    assert columns <= set(
        re.findall(r"`(\w+)`", (DOCS / "reference" / "results.md").read_text(encoding="utf-8"))
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: f"{page.parent.name}/{page.stem}")
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


def test_the_citation_has_this_version():
    assert f"\nversion: {giveway.__version__}\n" in (ROOT / "CITATION.cff").read_text()

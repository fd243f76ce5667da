import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
from markupsafe import escape

from giveway._base.page import Section, render
from giveway._study import highway, motorway


def test_the_study_resumes_and_writes_one_self_contained_page(cli, monkeypatch):
    small = {"replicates": 10, "sweep.traffic.alpha": [0.1, 0.8], "sweep.traffic.beta": [0.9, 1]}
    monkeypatch.setattr(highway, "COARSE", highway.COARSE | small)
    for name, coarse in motorway.COARSE.items():
        monkeypatch.setitem(
            motorway.COARSE, name, coarse | {"replicates": 3, "sweep.traffic.flow_vph": [2400]}
        )

    def interrupt(*arguments):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(motorway, "lane_change_section", interrupt)
        assert cli("study").code == 130
    done = cli("study", "--json")
    assert "Reusing 280 of 280" in done.err
    assert done.json["lane-dilemma"]["classes"]["prisoners-dilemma"] == 2
    page = Path("results/study/report.html").read_text(encoding="utf-8")
    assert page.count("<section") == 9
    assert done.json["ramp-courtesy"]["runs"] == 2 * 3 * 3
    assert all(escape(line) in page[: page.index("<section")] for line in done.json["findings"])
    assert "Warning" not in done.err
    assert page.count("<img") > 12
    assert all(
        link.startswith(("data:image/png", "#")) for link in re.findall(r'(?:src|href)="([^"]*)', page)
    )
    assert "--overwrite" in cli("study", "--out", "results/study").err

    def files():
        return {file: file.read_bytes() for file in Path("results/study").rglob("*") if file.is_file()}

    before = files()
    monkeypatch.setattr(highway, "dilemma_section", interrupt)
    monkeypatch.setattr(highway, "ring_section", lambda folder, options: folder.mkdir())
    assert cli("study", "--overwrite").code == 130
    assert files() == before


def test_a_study_takes_no_folder_of_the_users(cli):
    Path("mine/fit").mkdir(parents=True)
    assert "already holds fit" in cli("study", "--out", "mine").err
    assert [entry.name for entry in Path("mine").iterdir()] == ["fit"]


def test_text_stays_text_on_the_page(tmp_path):
    name = "<script>x</script>"
    section = Section(name, [name], [], [(pd.DataFrame({name: [name]}), name)], name)
    top = {"findings": [name], "cautions": [name], "intro": [name], "terms": {name: name}}
    page = render(name, {"a": section}, tmp_path, **top)
    assert "<script>" not in page
    assert page.count("&lt;script&gt;") == 14


def test_help_loads_no_heavy_package():
    program = "import sys, giveway._cli.main; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout
    assert "typer" in loaded.split()
    assert not {"numpy", "numba", "pandas", "matplotlib", "pydantic", "mesa"} & set(loaded.split())

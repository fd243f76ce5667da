"""A notebook, in a real kernel that has neither ipywidgets nor pyplot loaded."""

import base64
import io
import re
from pathlib import Path

import pytest
from PIL import Image

nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")

ROOT = Path(__file__).parents[2]
START = """
import sys
sys.modules["ipywidgets"] = None  # as if it were not installed
import giveway
import giveway._base.progress
giveway._base.progress.DRAW_EVERY_S = 0
short = {"time.warmup": 400, "time.steps": 100, "replicates": 2}
"""
TABLES = ['run = giveway.run("on-ramp", short | {"detectors": [{"interval_s": 20}]})\nrun']
PICTURES = [
    "giveway.plot_time_space(run.time_space)",
    "giveway.plot_flow_speed(run.detectors)",
    'runs = giveway.sweep("ring", short | {"sweep": {"traffic.density": [0.1, 0.3]}})\n'
    "giveway.plot_flux_density(runs)",
    # From here on pyplot draws figures too, and each must still come once.
    "import matplotlib.pyplot as plt\nplt.plot([1, 2]);",
    "giveway.plot_flux_density(runs)",
    "giveway.plot_flux_density(runs, ax=plt.subplots()[1]);",
]


def test_results_and_pictures_show_and_nothing_warns(tmp_path, monkeypatch):
    for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR", "JUPYTER_CONFIG_DIR"):
        monkeypatch.setenv(name, str(tmp_path / name))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    sources = [START, 'giveway.Highway("ring").step()', *TABLES, *PICTURES]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source) for source in sources])
    client = nbclient.NotebookClient(notebook, kernel_name="python3", startup_timeout=300)
    messages, handle = [], client.process_message
    client.process_message = lambda message, *rest: messages.append(message) or handle(message, *rest)
    client.execute(cwd=tmp_path)

    assert any("<progress" in str(message["content"]) for message in messages)
    for cell in notebook.cells:
        printed = "".join(output.get("text", "") for output in cell.outputs)
        assert all(line.startswith("Compiling") for line in printed.splitlines()), printed
        shown = [output.data for output in cell.outputs if any(output.get("data", {}).values())]
        assert len(shown) == (cell.source in TABLES + PICTURES), cell.source
        if cell.source in TABLES:
            assert "<table" in shown[0]["text/html"] and "veh/h" in shown[0]["text/html"]
        if cell.source in PICTURES:
            picture = Image.open(io.BytesIO(base64.b64decode(shown[0]["image/png"])))
            assert picture.width > 400 and picture.convert("L").getextrema() == (0, 255)


def test_every_plot_makes_the_kind_of_figure_that_a_notebook_shows():
    files = (ROOT / "analysis").rglob("*.py")
    plain = [file.name for file in files if re.search(r"\bFigure\(", file.read_text(encoding="utf-8"))]
    assert plain == []

"""The report as one HTML file that needs nothing else."""

import base64
from pathlib import Path

import jinja2

from giveway._report.section import Section
from giveway.scenarios.versions import VERSION


def render(sections: dict[str, Section], folder: Path) -> str:
    def embed(name: str) -> str:
        return "data:image/png;base64," + base64.b64encode((folder / name).read_bytes()).decode()

    source = (Path(__file__).parent / "report.html").read_text(encoding="utf-8")
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    return environment.from_string(source).render(sections=sections, embed=embed, version=VERSION)

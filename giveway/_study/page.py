"""The report as one HTML file that needs nothing else."""

import base64
from pathlib import Path

import jinja2
from PIL import Image

from giveway._base.versions import VERSION
from giveway._study.section import Section

_HALF_PAGE_PX = 1300  # a figure of several panels is wider, and gets a row to itself


def render(sections: dict[str, Section], folder: Path) -> str:
    def embed(name: str) -> str:
        return "data:image/png;base64," + base64.b64encode((folder / name).read_bytes()).decode()

    def is_wide(name: str) -> bool:
        with Image.open(folder / name) as image:
            return image.width > _HALF_PAGE_PX

    source = (Path(__file__).parent / "report.html").read_text(encoding="utf-8")
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    return environment.from_string(source).render(
        sections=sections, embed=embed, is_wide=is_wide, version=VERSION
    )

"""A report as one HTML file that needs nothing else. Give plain text only: all of it is escaped."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from giveway._base.display import cell
from giveway._base.versions import VERSION

REPORT = "report.html"
_HALF_PAGE_PX = 1300  # a figure of several panels is wider, and gets a row to itself


@dataclass
class Section:
    """One part of a report: its paragraphs, then its figures, then its tables."""

    title: str
    paragraphs: list[str]
    # (PNG file relative to the report's folder, caption)
    figures: list[tuple[str, str]] = field(default_factory=list)
    # (table, caption). Numbers that are not yet text get four digits.
    tables: list[tuple[pd.DataFrame, str]] = field(default_factory=list)
    # The command that repeats this part alone
    command: str = ""
    # Headline numbers for --json
    findings: dict[str, Any] = field(default_factory=dict)


def render(
    title: str,
    sections: Mapping[str, Section],
    folder: Path,
    *,
    findings: Sequence[str] = (),
    cautions: Sequence[str] = (),
    intro: Sequence[str] = (),
    terms: Mapping[str, str] | None = None,
) -> str:
    """The page, which opens with `findings` and `cautions` as lists, then `intro` and the `terms` it uses.

    The keys of `sections` are their anchors, and the figures are read from `folder`.
    """
    import jinja2
    from PIL import Image

    def embed(name: str) -> str:
        return "data:image/png;base64," + base64.b64encode((folder / name).read_bytes()).decode()

    def is_wide(name: str) -> bool:
        with Image.open(folder / name) as image:
            return image.width > _HALF_PAGE_PX

    source = Path(__file__).with_suffix(".html").read_text(encoding="utf-8")
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.globals.update(embed=embed, is_wide=is_wide, cell=cell, version=VERSION)
    return environment.from_string(source).render(
        title=title,
        sections=sections,
        findings=findings,
        cautions=cautions,
        intro=intro,
        terms=terms,
        subfolders={name for name in sections if (folder / name).is_dir()},
    )

"""One section of the study's report."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd


@dataclass
class Section:
    """Plain text only: the template escapes all of it."""

    title: str
    paragraphs: list[str]
    # (PNG file relative to the study's folder, caption)
    figures: list[tuple[str, str]] = field(default_factory=list)
    # (table with its values already formatted, caption)
    tables: list[tuple[pd.DataFrame, str]] = field(default_factory=list)
    # The command that repeats this part alone
    command: str = ""
    # Headline numbers for `giveway study --json`
    findings: dict[str, Any] = field(default_factory=dict)

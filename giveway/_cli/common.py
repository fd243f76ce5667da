"""Options and printing that the commands share."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from giveway._base.folder import to_json

if TYPE_CHECKING:
    from giveway.scenarios.reading.schema import Scenario

Out = Annotated[
    Path | None,
    typer.Option(
        "--out", "-o", metavar="DIR", help="Folder for the results. Default: a new one in results/."
    ),
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace earlier results in that folder.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
ScenarioName = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario file, a bundled name or a folder of results.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Override a key, as in traffic.alpha=0.3. May be repeated."
    ),
]
Rules = Annotated[
    list[Path] | None,
    typer.Option(
        "--rules", metavar="FILE", help="Run this Python file for the rules that the scenario names."
    ),
]
Workers = Annotated[int | None, typer.Option(metavar="N", help="Threads to use. Default: every core.")]
Encoding = Annotated[
    str | None, typer.Option(help="The file's text encoding, such as cp1252 or cp932. Default: detect it.")
]


def load_scenario(name: str, settings: list[str] | None, rules: list[Path] | None = None) -> "Scenario":
    """Call this before importing a job, so that a mistake is reported before the engine loads."""
    from giveway.scenarios.reading.loader import load
    from giveway.scenarios.reading.overrides import parse_settings

    return load(name, parse_settings(settings or []), rules=rules)


def finish(findings: Mapping[str, Any], text: str, folder: Path | None, as_json: bool) -> None:
    """End a command: its findings as JSON for programs, or as text for people."""
    if as_json:
        print(to_json({**findings, "out": folder}))
    else:
        print(text if folder is None else f"{text}\n\nResults are in {folder}")

"""`giveway dilemmas`"""

from pathlib import Path
from typing import Annotated

import typer

from giveway._cli import common


def dilemmas(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A sweep's folder.")],
    tolerance: Annotated[
        float, typer.Option(help="Differences of flux below this share of the highest do not count.")
    ] = 0.01,
    point: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUE",
            help="Where to plot the payoffs, as in alpha=0.8. Repeatable. Default: the worst deficit.",
        ),
    ] = None,
    overwrite: common.Overwrite = False,
    as_json: common.AsJson = False,
) -> None:
    """Classify each point of a sweep over Pc, and draw the maps in its folder."""
    from giveway._jobs.dilemmas import write_dilemmas
    from giveway.analysis.runs.table import short
    from giveway.scenarios.reading.overrides import parse_settings

    where = {short(key.strip()): value for key, value in parse_settings(point or []).items()}
    classes = write_dilemmas(folder, tolerance, where, overwrite)
    counts = classes["class"].value_counts().to_dict()
    text = common.table(("class", "points"), counts.items())
    if "undetermined" in counts:
        text += "\n\nUndetermined points need more replicates: repeat the sweep with --set replicates=N."
    findings = {"points": len(classes), "classes": counts, "max_deficit": classes["deficit"].max()}
    common.finish(findings, text, folder if folder.is_dir() else folder.parent, as_json)

"""`giveway designs`"""

from typing import Annotated

import typer

from giveway._base.folder import new_folder
from giveway._cli import common


def designs(
    scenarios: Annotated[
        list[str],
        typer.Argument(metavar="BASE [OTHER]...", help="Scenario files or bundled names, the base first."),
    ],
    variants: Annotated[
        list[str] | None,
        typer.Option(
            "--variant",
            metavar="'NAME: KEY=VALUE, ...'",
            help="One more design: the base with these keys changed. May be repeated.",
        ),
    ] = None,
    settings: common.Settings = None,
    precision: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="Add runs until within this share of the delay. Default: 0.05."),
    ] = None,
    precision_vh: Annotated[
        float | None,
        typer.Option(metavar="HOURS", help="The same in vehicle-hours, in place of --precision."),
    ] = None,
    max_replicates: Annotated[
        int | None, typer.Option(metavar="N", help="The most runs of each design. Default: 200.")
    ] = None,
    out: common.Out = None,
    overwrite: common.Overwrite = False,
    workers: common.Workers = None,
    as_json: common.AsJson = False,
    rules: common.Rules = None,
) -> None:
    """Rank designs of a road on the same arrivals."""
    from giveway.scenarios.reading.overrides import parse_settings
    from giveway.scenarios.reading.variants import parse_variants

    changes, overrides = parse_variants(variants or []), parse_settings(settings or [])
    from giveway._jobs import designs as job

    out = out or new_folder("designs")
    result = job.designs(
        scenarios,
        variants=changes,
        overrides=overrides,
        precision=precision,
        precision_vh=precision_vh,
        max_replicates=max_replicates,
        out=out,
        overwrite=overwrite,
        workers=workers,
        rules=rules,
    )
    report = {"report": out / "report.html"}
    common.finish(result._as_json() | report, f"{result!r}\nThe report is {report['report']}", out, as_json)

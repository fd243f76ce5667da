"""`giveway calibrate`"""

import itertools
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from giveway._base.folder import RESULTS
from giveway._cli import common

Days = Annotated[
    list[Path],
    typer.Argument(
        metavar="DAY...", help="Detector files. PeMS metadata or SUMO's additional file may be among them."
    ),
]
Site = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A site file: columns, units, direction and known ramps.")
]
Hours = Annotated[
    str | None, typer.Option(metavar="FROM-TO", help="The part of each day to use, as in 06:00-10:00.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]


def calibrate(
    days: Days,
    site: Site = None,
    hours: Hours = None,
    settings: common.Settings = None,
    effort: Annotated[
        float, typer.Option(metavar="X", help="A factor on the search's runs. 0 keeps the preset's driving.")
    ] = 1.0,
    out: common.Out = None,
    overwrite: common.Overwrite = False,
    workers: common.Workers = None,
    scheduler: Scheduler = None,
    encoding: common.Encoding = None,
    rules: common.Rules = None,
    as_json: common.AsJson = False,
) -> None:
    """Fit a scenario to a motorway's detector data. The same command resumes it."""
    from giveway._jobs.calibration import job, out_folder
    from giveway.scenarios.reading.overrides import parse_settings

    folders = (RESULTS / f"calibration{f'-{n}' if n > 1 else ''}" for n in itertools.count(1))
    out = out or next(folder for folder in folders if out_folder.is_free(folder))
    options: dict[str, Any] = {
        "out": out,
        "overwrite": overwrite,
        "workers": workers,
        "scheduler": scheduler,
        "encoding": encoding,
    }
    try:
        result = job.calibrate(
            days, site, parse_settings(settings or []), hours=hours, effort=effort, rules=rules, **options
        )
    except (KeyboardInterrupt, OSError):
        if (out / out_folder.UNFINISHED).is_dir():
            print(f"Stopped. The runs so far are in {out}; the same command resumes.", file=sys.stderr)
        raise
    common.finish(
        result._findings(),
        f"{result}\n\nTo test it on other days: giveway validate {out} DAY...",
        out,
        as_json,
    )

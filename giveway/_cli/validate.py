"""`giveway validate`"""

from pathlib import Path
from typing import Annotated, Any

import typer

from giveway._base.folder import new_folder
from giveway._cli import common
from giveway._cli.calibrate import Days, Hours, Scheduler, Site


def validate(
    calibration: Annotated[
        Path, typer.Argument(metavar="DIR", help="The folder that giveway calibrate wrote.")
    ],
    days: Days,
    site: Site = None,
    hours: Hours = None,
    settings: common.Settings = None,
    out: common.Out = None,
    overwrite: common.Overwrite = False,
    workers: common.Workers = None,
    scheduler: Scheduler = None,
    encoding: common.Encoding = None,
    rules: common.Rules = None,
    as_json: common.AsJson = False,
) -> None:
    """Test a calibrated road on days that it has not seen."""
    from giveway._jobs.calibration import job
    from giveway.scenarios.reading.overrides import parse_settings

    out = out or new_folder("validation")
    options: dict[str, Any] = {
        "out": out,
        "overwrite": overwrite,
        "workers": workers,
        "scheduler": scheduler,
        "encoding": encoding,
    }
    result = job.validate(
        calibration, days, site, parse_settings(settings or []), hours=hours, rules=rules, **options
    )
    common.finish(result._findings(), str(result), out, as_json)

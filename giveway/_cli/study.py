"""`giveway study`"""

from pathlib import Path
from typing import Annotated

import typer

from giveway._cli import common
from giveway._jobs.folder import unused


def study(
    out: common.Out = None,
    full: Annotated[
        bool, typer.Option("--full", help="Run the whole dilemma experiment: 133,100 runs.")
    ] = False,
    overwrite: common.Overwrite = False,
    workers: common.Workers = None,
    as_json: common.AsJson = False,
) -> None:
    """Run the bundled studies and gather them in report.html."""
    from giveway._jobs import study as job

    if out is None:
        usual = Path("results") / ("full-study" if full else "study")
        out = usual if overwrite or job.is_unfinished(usual, full) else unused(usual)
    findings = job.study(out, full=full, overwrite=overwrite, workers=workers)
    common.finish(findings, f"Open {findings['report']} in a browser.", out, as_json)

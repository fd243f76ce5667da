"""`giveway study`"""

import textwrap
from typing import Annotated

import typer

from giveway._base.folder import RESULTS, new_folder
from giveway._cli import common


def study(
    out: common.Out = None,
    full: Annotated[
        bool, typer.Option("--full", help="Run the three dilemma maps on their whole grids.")
    ] = False,
    overwrite: common.Overwrite = False,
    workers: common.Workers = None,
    as_json: common.AsJson = False,
) -> None:
    """Run the bundled studies and gather them in report.html."""
    from giveway._study import study as job

    if out is None:
        name = "full-study" if full else "study"
        out = RESULTS / name if overwrite or job.is_unfinished(RESULTS / name, full) else new_folder(name)
    findings = job.study(out, full=full, overwrite=overwrite, workers=workers)
    lines = [
        textwrap.fill(line, 100, initial_indent="- ", subsequent_indent="  ") for line in findings["findings"]
    ]
    common.finish(findings, "\n".join([*lines, f"Open {findings['report']} in a browser."]), out, as_json)

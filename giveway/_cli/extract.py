"""`giveway extract`."""

from pathlib import Path
from typing import Annotated

import typer

from giveway._base.folder import new_folder
from giveway._cli.common import AsJson, Encoding, Out, Overwrite, finish


def extract(
    trajectories: Annotated[
        list[Path],
        typer.Argument(
            help="One or more files: SUMO FCD, Vissim .fzp, NGSIM, INTERACTION, highD, exiD or any table. "
            "Or a folder from `giveway run --trajectories`."
        ),
    ],
    site: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="Where the ramp and lanes are: a site file, or sumo-ramp, ngsim-i-80 or ngsim-us-101. "
            "giveway's own trajectories need none.",
        ),
    ] = None,
    ttc_cap: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Cap on times to collision. Default: the site's.")
    ] = None,
    encoding: Encoding = None,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Make a merge table for `giveway fit` from trajectories."""
    from giveway._jobs.extract import extract as job

    out = out or new_folder("extract")
    result = job(trajectories, site, ttc_cap_s=ttc_cap, encoding=encoding, out=out, overwrite=overwrite)
    finish(result.summary, repr(result), out, as_json)

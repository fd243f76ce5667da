"""`giveway crosswalk`."""

import inspect
import warnings
from pathlib import Path
from typing import Annotated

import typer

from giveway._base.display import as_text
from giveway._base.errors import InputError
from giveway._base.folder import new_folder
from giveway._cli.common import AsJson, Encoding, Out, Overwrite, finish
from giveway._cli.flags import naming_flags

_NOT_FOR_THE_STUDY = ("survey", "template", "out", "overwrite", "as_json")


def crosswalk(
    survey: Annotated[
        Path | None, typer.Argument(help="Ratings as CSV or xlsx. Default: a synthetic population.")
    ] = None,
    template: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write an empty survey (.csv or .xlsx) and stop.")
    ] = None,
    site: Annotated[str | None, typer.Option(help="Study this site alone. Default: each in turn.")] = None,
    gesture: Annotated[
        list[str] | None,
        typer.Option(help="Study this gesture, which may be one of your own. Repeat for more. Default: all."),
    ] = None,
    start: Annotated[str, typer.Option(help="drivers-go, pedestrians-go or both.")] = "both",
    rounds: Annotated[int, typer.Option(help="Meetings that each person learns from.")] = 200,
    replicates: Annotated[int, typer.Option(help="Independent repeats of the learning.")] = 20,
    people: Annotated[
        int | None, typer.Option(help="Size of each side of the synthetic population. Default: 238.")
    ] = None,
    split_ties: Annotated[
        bool, typer.Option("--split-ties", help="Gesture half the time when it gains nothing, not never.")
    ] = False,
    skip_incomplete: Annotated[
        bool, typer.Option("--skip-incomplete", help="Leave out rows that have only some of their ratings.")
    ] = False,
    seed: Annotated[int, typer.Option(help="Seed of the random numbers.")] = 1,
    encoding: Encoding = None,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Who gives way at a crosswalk, and what a gesture changes."""
    options = {name: value for name, value in locals().items() if name not in _NOT_FOR_THE_STUDY}
    from giveway._jobs.crosswalk import job
    from giveway._jobs.crosswalk.files import crosswalk_template
    from giveway.analysis.crosswalk.words import blocks

    if template is not None:
        if survey is not None or out is not None:
            raise InputError("--template writes one empty file. Leave out the survey and --out.")
        defaults = inspect.signature(crosswalk).parameters
        if idle := [
            name for name, value in options.items() if (value or None) != (defaults[name].default or None)
        ]:
            flags = ", ".join(f"--{name.replace('_', '-')}" for name in idle)
            warnings.warn(f"--template writes the same file whatever is given for {flags}.", stacklevel=1)
        crosswalk_template(template, overwrite=overwrite)
        advice = f"Wrote {template}. Rate each outcome from 1 (worst) to 7 (best), and add rows as you need."
        finish({"template": template}, advice, None, as_json)
        return
    folder = out or new_folder("crosswalk")
    options["gestures"] = options.pop("gesture") or ()
    with naming_flags("crosswalk", options, gestures="--gesture"):
        result = job.crosswalk(survey, **options, out=folder, overwrite=overwrite)
    finish(job.findings(result), as_text(blocks(result)), folder, as_json)

"""`giveway fit`."""

from pathlib import Path
from typing import Annotated

import typer

from giveway._base.folder import new_folder
from giveway._cli.common import AsJson, Encoding, Out, Overwrite, finish
from giveway._cli.flags import naming_flags

MergeTable = Annotated[
    Path, typer.Argument(metavar="TABLE", help="A merge table, or a results folder that holds merges.csv.")
]
Equilibrium = Annotated[str, typer.Option(metavar="pure|mixed", help="How the drivers play.")]
Column = Annotated[
    str | None,
    typer.Option(
        metavar="outcome|observed", help="Fit what was chosen, or what was seen. Default: outcome, if any."
    ),
]
Starts = Annotated[int, typer.Option(metavar="N", help="Starting points of the search.")]
Seed = Annotated[int, typer.Option(metavar="N", help="Seed for starting points and resampling.")]


def fit(
    table: MergeTable,
    model: Annotated[
        str, typer.Option(metavar="two-gap|one-gap", help="Whether a merger looks ahead to the next gap.")
    ] = "two-gap",
    equilibrium: Equilibrium = "pure",
    likelihood: Annotated[
        str,
        typer.Option(metavar="normalised|paper", help="paper: as published, with chances summing below 1."),
    ] = "normalised",
    column: Column = None,
    bootstrap: Annotated[int, typer.Option(metavar="N", help="Also refit N resamples of the mergers.")] = 0,
    starts: Starts = 9,
    seed: Seed = 1,
    truth: Annotated[
        str | None,
        typer.Option(metavar="recommended|printed", help="Payoffs to show as the truth. Default: the run's."),
    ] = None,
    encoding: Encoding = None,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Estimate the payoffs of the merge game from a merge table."""
    from giveway._jobs import fit as job
    from giveway.analysis.estimation.result import stored
    from giveway.analysis.estimation.settings import FitSettings

    out = out or new_folder("fit")
    with naming_flags("fit", FitSettings.model_fields):
        result = job.fit(
            table,
            model=model,
            equilibrium=equilibrium,
            likelihood=likelihood,
            column=column,
            bootstrap=bootstrap,
            starts=starts,
            seed=seed,
            truth=truth,
            encoding=encoding,
            out=out,
            overwrite=overwrite,
        )
    finish(stored(result), str(result), out, as_json)

"""`giveway compare`."""

from typing import Annotated

import typer

from giveway._base.folder import new_folder
from giveway._cli.common import AsJson, Encoding, Out, Overwrite, finish
from giveway._cli.fit import Column, Equilibrium, MergeTable, Seed, Starts
from giveway._cli.flags import naming_flags


def compare(
    table: MergeTable,
    equilibrium: Equilibrium = "pure",
    column: Column = None,
    folds: Annotated[int, typer.Option(metavar="N", help="Groups of mergers, each held out in turn.")] = 5,
    starts: Starts = 9,
    seed: Seed = 1,
    encoding: Encoding = None,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Compare the one-gap and two-gap merge games on a merge table."""
    from giveway._jobs import fit as job
    from giveway.analysis.estimation.settings import CompareSettings

    out = out or new_folder("compare")
    with naming_flags("compare", CompareSettings.model_fields):
        result = job.compare(
            table,
            equilibrium=equilibrium,
            column=column,
            folds=folds,
            starts=starts,
            seed=seed,
            encoding=encoding,
            out=out,
            overwrite=overwrite,
        )
    keys = ("preferred", "decisive", "margin", "margin_se", "equilibrium", "column", "notes")
    tables = {"models": result.models.to_dict("index"), "excluded": result.excluded.to_dict("records")}
    finish({key: getattr(result, key) for key in keys} | tables, str(result), out, as_json)

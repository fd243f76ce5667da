"""`giveway crosswalk`."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from giveway._base.errors import InputError
from giveway._base.folder import new_folder
from giveway._cli.common import AsJson, Encoding, Out, Overwrite, finish, table

if TYPE_CHECKING:
    from giveway.analysis.crosswalk.result import CrosswalkResult

_MARKS = {"up": "+", "down": "-"}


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
    from giveway._jobs.crosswalk import job
    from giveway._jobs.crosswalk.files import crosswalk_template

    if template is not None:
        if survey is not None or out is not None:
            raise InputError("--template writes one empty file. Leave out the survey and --out.")
        crosswalk_template(template, overwrite=overwrite)
        advice = f"Wrote {template}. Rate each outcome from 1 (worst) to 7 (best), and add rows as you need."
        finish({"template": template}, advice, None, as_json)
        return
    folder = out or new_folder("crosswalk")
    result = job.crosswalk(
        survey,
        site=site,
        gestures=gesture or (),
        start=start,
        rounds=rounds,
        replicates=replicates,
        people=people,
        split_ties=split_ties,
        skip_incomplete=skip_incomplete,
        seed=seed,
        encoding=encoding,
        out=folder,
        overwrite=overwrite,
    )
    for note in result.notes:
        print(f"Note: {note}", file=sys.stderr)
    sites = result.survey["site"].unique()
    finish(job.findings(result), "\n\n".join(_describe(result, name) for name in sites), folder, as_json)


def _describe(result: CrosswalkResult, site: str) -> str:
    ratings, tests, dominance, learning = (
        rows[rows["site"] == site]
        for rows in (result.ratings, result.tests, result.dominance, result.learning)
    )
    marks = {(t.role, t.gesture, t.outcome): _MARKS.get(t.change, " ") for t in tests.itertuples()}
    means = [
        [f"{role}, {gesture}", own["respondents"].iloc[0]]
        + [
            f"{r.mean:.2f} ({_fixed(r.sd, 2)}){marks.get((role, gesture, r.outcome), ' ')}"
            for r in own.itertuples()
        ]
        for (role, gesture), own in ratings.groupby(["role", "gesture"], sort=False)
    ]
    shares = [
        [f"{r.role}, {r.gesture}", *map(_fixed, (r.give_way_dominant, r.contingent, r.go_dominant))]
        for r in dominance.itertuples()
    ]
    learnt = [
        [f"{r.gesture}, {r.scenario}", r.start]
        + [_fixed(p) for p in (r.pedestrian_go, r.driver_go, r.gesture_rate, r.go_without, r.go_with)]
        for r in learning.itertuples()
    ]
    parts = [
        "Synthetic population: generated ratings, not answers from people."
        if result.synthetic
        else f"Site: {site}",
        "Mean rating (SD). + or - marks a change from no gesture with p < 0.05.\n"
        + table(["", "n", *(f"{o.replace('_', ' ')} " for o in ratings["outcome"].unique())], means),
        "Dominant strategies\n" + table(["", "give way", "contingent", "go"], shares),
    ]
    if learnt:
        header = [
            "gesture, who makes it",
            "start",
            "pedestrian goes",
            "driver goes",
            "gesture rate",
            "P(go|none)",
            "P(go|gesture)",
        ]
        parts.append("Chance of going after learning\n" + table(header, learnt))
    return "\n\n".join(parts)


def _fixed(value: float, digits: int = 3) -> str:
    return f"{value:.{digits}f}" if value == value else "-"

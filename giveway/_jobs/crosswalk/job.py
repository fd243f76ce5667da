"""The crosswalk game, from a survey or from the synthetic population."""

import os
import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, Literal

import pandas as pd
from pydantic import Field

from giveway._base.errors import InputError, suggest
from giveway._base.folder import describe_input, results_folder
from giveway._base.keywords import check_keywords
from giveway._base.progress import progress_bar
from giveway._base.toml import Strict
from giveway._jobs.crosswalk.files import write_result
from giveway._jobs.crosswalk.runs import Society, run_societies, surveyed_societies, synthetic_society
from giveway.analysis.crosswalk.population import SYNTHETIC_PEOPLE
from giveway.analysis.crosswalk.result import CrosswalkResult, average, partly_used
from giveway.analysis.crosswalk.statistics import describe, dominance, paired_tests
from giveway.analysis.crosswalk.survey import (
    MAX_GESTURES,
    NO_GESTURE,
    gesture_names,
    plain_name,
    read_survey,
    synthetic_survey,
)
from giveway.analysis.tables.header import spelling
from giveway.analysis.tables.read import Source
from giveway.sim.learning.crosswalk import STARTS

MAX_MEETINGS = 10**11


class Settings(Strict):
    site: str | None
    gestures: list[str] = Field(max_length=MAX_GESTURES)
    start: Literal["both", "drivers-go", "pedestrians-go"]
    rounds: int = Field(ge=1, le=1_000_000)
    replicates: int = Field(ge=1, le=1000)
    people: int | None = Field(ge=2, le=250_000)
    split_ties: bool
    skip_incomplete: bool
    seed: int = Field(ge=0)


def crosswalk(
    survey: Source | None = None,
    *,
    site: str | None = None,
    gestures: str | Sequence[str] = (),
    start: str = "both",
    rounds: int = 200,
    replicates: int = 20,
    people: int | None = None,
    split_ties: bool = False,
    skip_incomplete: bool = False,
    seed: int = 1,
    encoding: str | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool = True,
) -> CrosswalkResult:
    """Summarise a survey's ratings, and let its respondents learn whether to go or give way.

    Parameters
    ----------
    survey : path or data frame, optional
        Ratings, as in `giveway.crosswalk_template`. Without it, each replicate draws a synthetic
        population.
    site : str, optional
        Study this site alone. The default is each in turn.
    gestures : str or sequence of str
        Study these alone, each against no gesture. They may be of your own naming. The default is all.
    start : {"both", "drivers-go", "pedestrians-go"}
        Who goes before anybody has learnt.
    rounds : int
        Meetings that each person learns from.
    replicates : int
        Independent repeats of the learning.
    people : int, optional
        The size of each side of the synthetic population. The default is 238.
    split_ties : bool
        Whether a gesture that gains nothing is made half the time, and not never.
    skip_incomplete : bool
        Whether to leave out rows that have only some of their ratings, and not refuse them.
    seed : int
        Seed of the random numbers.
    encoding : str, optional
        The file's text encoding, if it cannot be detected.
    out : path, optional
        A folder for the results. Without it nothing is written.
    overwrite : bool
        Whether to replace earlier results in that folder.
    progress : bool
        Whether to show progress on standard error.

    Returns
    -------
    CrosswalkResult
        Data frames, above all `ratings`, `tests`, `dominance` and `learning`. Its `notes` are also given as
        warnings.

    Examples
    --------
    >>> list(giveway.crosswalk(start="drivers-go").learning["scenario"])
    ['nobody', 'everybody', 'choice']
    """
    gestures = [gestures] if isinstance(gestures, str) else list(gestures)
    settings = check_keywords(Settings, locals(), "crosswalk")
    rows, societies, notes = _draw(settings) if survey is None else _read(survey, settings, encoding)
    if settings.split_ties and all(society.gesture == NO_GESTURE for society in societies):
        notes.append("--split-ties has no effect, as nobody in this study has a gesture to choose.")
    if survey is None and (settings.skip_incomplete or encoding):
        notes.append("--skip-incomplete and --encoding have no effect without a survey.")
    starts = list(STARTS) if settings.start == "both" else [settings.start]
    repeats = len(starts) * settings.replicates
    meetings = repeats * settings.rounds * sum(society.meetings_per_round for society in societies)
    if meetings > MAX_MEETINGS:
        raise InputError(
            f"That is {meetings:,} meetings; the limit is {MAX_MEETINGS:,}. Lower --rounds or --replicates."
        )

    with ExitStack() as stack:
        if out is not None:
            source = (
                describe_input(os.path.expanduser(survey)) if isinstance(survey, str | os.PathLike) else None
            )
            record = {"synthetic": survey is None, "survey": source, "settings": settings.model_dump()}
            folder = stack.enter_context(
                results_folder(out, "crosswalk", record | {"notes": notes}, overwrite)
            )
        with progress_bar("Learning", meetings, progress) as advance:
            options = settings.model_dump(include={"rounds", "replicates", "split_ties", "seed"})
            runs, spread, learners = run_societies(societies, starts, advance=advance, **options)
        notes += partly_used(runs)
        statistics = describe(rows), paired_tests(rows), dominance(rows)
        result = CrosswalkResult(
            survey is None, rows, *statistics, average(runs), runs, spread, learners, tuple(notes)
        )
        if out is not None:
            write_result(result, folder, progress)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return result


def _draw(settings: Settings) -> tuple[pd.DataFrame, list[Society], list[str]]:
    society = synthetic_society(settings.people or SYNTHETIC_PEOPLE, settings.seed)
    rows = _narrow(synthetic_survey(*society.ratings(0)), settings, "The synthetic population")
    return rows, [society if rows["gesture"].nunique() > 1 else replace(society, gesture=NO_GESTURE)], []


def _read(
    survey: Source, settings: Settings, encoding: str | None
) -> tuple[pd.DataFrame, list[Society], list[str]]:
    if settings.people is not None:
        raise InputError("--people sizes the synthetic population. Leave it out, or leave out the survey.")
    notes: list[str] = []
    everything, skipped = read_survey(
        survey,
        gestures=settings.gestures,
        skip_incomplete=settings.skip_incomplete,
        encoding=encoding,
        notes=notes,
    )
    if skipped:
        notes.append(f"Rows left out for lack of ratings: {skipped:,}.")
    rows = _narrow(everything, settings, "The survey")
    # Whoever names a gesture of their own, to have it admitted, may not mean to drop the others.
    rated = everything["gesture"][everything["site"].isin(rows["site"].unique())].unique()
    dropped = [gesture for gesture in rated if gesture not in rows["gesture"].unique()]
    if dropped and any(spelling(gesture) not in gesture_names() for gesture in settings.gestures):
        notes.append(
            f"The ratings of {', '.join(dropped)} are left out. To study them too, repeat --gesture."
        )
    societies, unpaired = surveyed_societies(rows)
    return rows, societies, notes + unpaired


def _narrow(rows: pd.DataFrame, settings: Settings, name: str) -> pd.DataFrame:
    """The rows of the chosen site and gestures."""
    if settings.site is not None:
        sites = list(rows["site"].unique())
        chosen = [site for site in sites if plain_name(site) == plain_name(settings.site)]
        if not chosen:
            raise InputError(f"{name} has no site {settings.site!r}. {suggest(settings.site, sites)}")
        rows = rows[rows["site"] == chosen[0]]
    if settings.gestures:
        known, rated = gesture_names(settings.gestures), list(rows["gesture"].unique())
        chosen = [known[spelling(gesture)] for gesture in settings.gestures]
        for gesture in chosen:
            if gesture not in rated:
                raise InputError(f"{name} has no ratings for {gesture!r}. {suggest(gesture, rated)}")
        rows = rows[rows["gesture"].isin([NO_GESTURE, *chosen])]
    return rows.reset_index(drop=True)


def findings(result: CrosswalkResult) -> dict[str, Any]:
    """What `--json` prints."""
    tables = ("ratings", "tests", "dominance", "learning")
    records = {name: getattr(result, name).to_dict("records") for name in tables}
    return {"synthetic": result.synthetic, **records, "notes": result.notes}

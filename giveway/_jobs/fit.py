"""Estimating the merge game from a merge table."""

import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from giveway._base.errors import InputError
from giveway._base.folder import MANIFEST, Folder, describe_input, read_manifest, results_folder
from giveway._base.keywords import check_keywords
from giveway._base.toml import validate
from giveway._base.versions import check_format
from giveway.analysis.estimation.comparison import MergeComparison, compare_sample
from giveway.analysis.estimation.fitting import fit_sample
from giveway.analysis.estimation.maximise import STARTS
from giveway.analysis.estimation.result import MergeFit, restored, stored
from giveway.analysis.estimation.sample import Sample, read_sample
from giveway.analysis.estimation.settings import CompareSettings, FitSettings, Settings
from giveway.analysis.tables.read import Source, read_table
from giveway.scenarios.reading.payoffs import FIT_FILE, MODELS, NAMES

Place = str | os.PathLike[str]

TABLE_FILE, MERGERS_FILE, ROWS_FILE = "merges.csv", "mergers.csv", "rows.csv"
_MANY_UNHEARD = 0.05  # a few mergers always straddle the start of a record
MAX_COPIED_ROWS = 20_000  # of a larger file, a results folder keeps only the checksum


def fit(
    table: Source,
    *,
    model: str = "two-gap",
    equilibrium: str = "pure",
    likelihood: str = "normalised",
    column: str | None = None,
    bootstrap: int = 0,
    starts: int = STARTS,
    seed: int = 1,
    truth: str | Mapping[str, float] | None = None,
    encoding: str | None = None,
    out: Place | None = None,
    overwrite: bool = False,
    progress: bool = True,
) -> MergeFit:
    """Estimate the payoffs of the merge game by two-step maximum likelihood.

    Parameters
    ----------
    table : data frame, path or result
        A merge table, or the result or folder of `giveway.run` or `giveway.extract`.
    model : {"two-gap", "one-gap"}
        Whether a merger looks ahead to the next gap.
    equilibrium : {"pure", "mixed"}
        How the drivers play.
    likelihood : {"normalised", "paper"}
        "paper" leaves the chances unnormalised, as published.
    column : {"outcome", "observed"}, optional
        Fit what was chosen, or what was seen. The default is "outcome" if that is filled in.
    bootstrap : int
        How many resamples of the mergers to refit: 0, or at least 20.
    starts : int
        Starting points of each search.
    seed : int
        Seeds the starting points and the resampling.
    truth : str or mapping, optional
        Payoffs to show beside the estimates: a preset's name, or {"a1": 0.2, ...}. The default is those of
        a run's folder.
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
    MergeFit
        Print it for the report. Its data frame `parameters` holds the estimates and their errors.

    Examples
    --------
    >>> fit = giveway.fit(giveway.run("on-ramp"), truth="recommended")
    >>> estimates = fit.parameters[["estimate", "se", "truth"]]
    """
    chosen = check_keywords(FitSettings, locals(), "fit")
    source, origin = _locate(table)
    if truth is None and "truth" in origin:
        chosen = validate(FitSettings, {**dict(chosen), "truth": origin["truth"]}, f"{MANIFEST} of {table}")
    _warn_unless_played(origin, model=chosen.model, equilibrium=chosen.equilibrium)
    fitted = [name for letter in MODELS[chosen.model] for name in NAMES[letter]]
    if isinstance(truth, Mapping) and (unshown := [name for name in truth if name not in fitted]):
        warnings.warn(
            f"The {chosen.model} model has no {', '.join(unshown)}, so that truth is not shown.", stacklevel=2
        )
    sample = _sample(table, source, origin, [chosen.model], chosen)
    with _results(out, "fit", chosen, overwrite, source, sample) as folder:
        result = fit_sample(sample, chosen, progress)
        if folder:
            _write_fit(folder, result, sample)
    return result


def compare(
    table: Source,
    *,
    equilibrium: str = "pure",
    column: str | None = None,
    folds: int = 5,
    starts: int = STARTS,
    seed: int = 1,
    encoding: str | None = None,
    out: Place | None = None,
    overwrite: bool = False,
    progress: bool = True,
) -> MergeComparison:
    """Compare the one-gap and two-gap models on the same rows, in sample and on held-out mergers.

    Parameters
    ----------
    table : data frame, path or result
        A merge table, or the result or folder of `giveway.run` or `giveway.extract`.
    equilibrium : {"pure", "mixed"}
        How the drivers play.
    column : {"outcome", "observed"}, optional
        Fit what was chosen, or what was seen. The default is "outcome" if that is filled in.
    folds : int
        Groups of mergers, each held out in turn.
    starts : int
        Starting points of each search.
    seed : int
        Seeds the starting points and the resampling.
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
    MergeComparison
        Print it for the report. `preferred` names the better model, and `decisive` says whether its lead is
        more than twice its standard error.

    Examples
    --------
    >>> list(giveway.compare(giveway.run("on-ramp")).models.index)
    ['two-gap', 'one-gap', 'constant shares']
    """
    chosen = check_keywords(CompareSettings, locals(), "compare")
    source, origin = _locate(table)
    _warn_unless_played(origin, equilibrium=chosen.equilibrium)
    sample = _sample(table, source, origin, list(MODELS), chosen)
    with _results(out, "compare", chosen, overwrite, source, sample) as folder:
        result = compare_sample(sample, chosen, progress)
        if folder:
            folder.text("report.txt", f"{result}\n")
            folder.csv("comparison.csv", result.models.reset_index())
            folder.text("comparison.tex", result.to_latex())
    return result


def load_fit(path: Place) -> MergeFit:
    """Open a saved fit.

    Parameters
    ----------
    path : path
        A fit.json, or the folder that holds one.

    Returns
    -------
    MergeFit
        The fit as `giveway.fit` returned it.

    Examples
    --------
    >>> fit = giveway.fit(giveway.run("on-ramp"), out="my-fit")
    >>> giveway.load_fit("my-fit").model
    'two-gap'
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"path is of type {type(path).__name__}. Name a {FIT_FILE}, or the folder that holds one."
        )
    return restored(Path(path).expanduser())


def _warn_unless_played(origin: dict[str, Any], **chosen: str) -> None:
    played = origin.get("played")
    game = dict(zip(("model", "equilibrium"), played, strict=False)) if isinstance(played, list) else {}
    if other := [key for key in chosen if game.get(key, chosen[key]) != chosen[key]]:
        warnings.warn(
            f"These merges were played {' and '.join(map(str, game.values()))}, but are being fitted as "
            f"{' and '.join(chosen.values())}. To recover the truth, add "
            f"{' '.join(f'--{key} {game[key]}' for key in other)}.",
            stacklevel=3,
        )


def _sample(
    table: object, source: Source, origin: dict[str, Any], models: list[str], chosen: Settings
) -> Sample:
    """The rows to fit, with a note of the mergers that a run or an extraction saw and they leave out."""
    sample = read_sample(source, models, chosen.column, chosen.encoding)
    for doubt in sample.doubts:
        warnings.warn(doubt, stacklevel=3)
    mergers = None if isinstance(table, pd.DataFrame) else getattr(table, "mergers", None)
    if origin and isinstance(source, Path) and source.with_name(MERGERS_FILE).is_file():
        mergers = source.with_name(MERGERS_FILE)
    if mergers is not None:
        names = pd.Index(read_table(mergers, ["merger"]).labels("merger"))
        if (unheard := (~names.isin(sample.rows["merger"])).sum()) > _MANY_UNHEARD * len(names):
            sample.notes.append(
                f"{unheard:,} of the {len(names):,} mergers have no game among these rows, so the results "
                "say nothing of them."
            )
    return sample


def _write_fit(folder: Folder, result: MergeFit, sample: Sample) -> None:
    from giveway.analysis.plots.merge import plot_estimates, plot_outcomes

    folder.json(FIT_FILE, stored(result))
    folder.text("report.txt", f"{result}\n")
    folder.csv("estimates.csv", result.parameters.reset_index())
    folder.csv("stages.csv", result.stages.reset_index())
    folder.text("estimates.tex", result.to_latex())
    folder.figure("estimates.png", plot_estimates(result))
    folder.figure("outcomes.png", plot_outcomes(sample.rows))


@contextmanager
def _results(
    out: Place | None, command: str, chosen: Settings, overwrite: bool, source: Source, sample: Sample
) -> Iterator[Folder | None]:
    """The results folder, if one is wanted, with what it takes to repeat the job."""
    if out is None:
        yield None
        return
    described = None
    if not isinstance(source, pd.DataFrame):
        file, described = Path(source), describe_input(source)
        if file.resolve().parent == Path(out).resolve() and (file.name == ROWS_FILE or _origin(file)):
            raise InputError(f"New results in {out} would replace {file}. Choose another folder with --out.")
    settings = {"table": described, **dict(chosen), "column": sample.column}
    with results_folder(out, command, settings, overwrite) as folder:
        yield folder
        if described is None or len(sample.rows) <= MAX_COPIED_ROWS:
            folder.csv(ROWS_FILE, sample.rows)


def _locate(table: Source) -> tuple[Source, dict[str, Any]]:
    """The table itself, and the manifest of the job that wrote it, if any."""
    if isinstance(table, pd.DataFrame):
        return table, {}
    if hasattr(table, "merges"):
        if table.merges is None:
            raise InputError("This run has no merges. Give one of a scenario that has a ramp.")
        ramps = table.scenario.ramps if hasattr(table, "scenario") else []
        games = {(ramp.game.model, ramp.game.equilibrium) for ramp in ramps}
        return table.merges, {"played": list(games.pop())} if len(games) == 1 else {}
    if not isinstance(table, str | os.PathLike):
        raise InputError(f"{type(table).__name__} is no table. Pass a path, or a data frame of merges.")
    file = Path(table).expanduser()
    if file.is_dir():
        file /= TABLE_FILE
        if not file.exists():
            raise InputError(f"{table} holds no {TABLE_FILE}. Name a merge table, or a run that has a ramp.")
    origin = _origin(file)
    check_format("merge table", origin.get("merge table", 1), file)
    return file, origin


def _origin(file: Path) -> dict[str, Any]:
    manifest = read_manifest(file.parent) if (file.parent / MANIFEST).exists() else {}
    written = manifest.get("files")
    return manifest if file.name in (written if isinstance(written, list) else [TABLE_FILE]) else {}

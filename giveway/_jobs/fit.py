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
from giveway.analysis.tables.read import Source
from giveway.scenarios.reading.payoffs import FIT_FILE, MODELS

Place = str | os.PathLike[str]

TABLE_FILE, ROWS_FILE = "merges.csv", "rows.csv"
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

    `table` is a merge table: a data frame, a file, or the result or folder of `run` or `extract`. `column` is
    "outcome" or "observed". `likelihood="paper"` leaves the chances unnormalised, as published. `bootstrap`
    is a number of resamples. `truth`, a preset's name or {"a1": ...}, is shown beside the estimates.
    """
    chosen = check_keywords(FitSettings, locals(), "fit")
    source, origin = _locate(table)
    if truth is None and "truth" in origin:
        chosen = validate(FitSettings, {**dict(chosen), "truth": origin["truth"]}, f"{MANIFEST} of {table}")
    played = origin.get("played")
    if isinstance(played, list) and played != [chosen.model, chosen.equilibrium]:
        warnings.warn(
            f"{table} was played {' and '.join(map(str, played))}, but is being fitted as {chosen.model} and "
            f"{chosen.equilibrium}. To recover the truth, set --model and --equilibrium to match.",
            stacklevel=2,
        )
    sample = read_sample(source, [chosen.model], chosen.column, chosen.encoding)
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
    """Compare the one-gap and two-gap models on the same rows, in sample and on held-out mergers."""
    chosen = check_keywords(CompareSettings, locals(), "compare")
    source, _ = _locate(table)
    sample = read_sample(source, list(MODELS), chosen.column, chosen.encoding)
    with _results(out, "compare", chosen, overwrite, source, sample) as folder:
        result = compare_sample(sample, chosen, progress)
        if folder:
            folder.text("report.txt", f"{result}\n")
            folder.csv("comparison.csv", result.models.reset_index())
            folder.text("comparison.tex", result.to_latex())
    return result


def load_fit(path: Place) -> MergeFit:
    """Open a saved fit: a fit.json, or the folder that holds one."""
    return restored(path)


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
    table = table if isinstance(table, pd.DataFrame) else getattr(table, "merges", table)
    if isinstance(table, pd.DataFrame):
        return table, {}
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

"""Estimating the merge game from a merge table."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import pandas as pd

from giveway._jobs.folder import MANIFEST, Folder, describe_input, read_manifest, results_folder
from giveway.analysis.estimation.comparison import MergeComparison, compare_sample
from giveway.analysis.estimation.fitting import fit_sample
from giveway.analysis.estimation.likelihood import PAYOFFS
from giveway.analysis.estimation.maximise import STARTS
from giveway.analysis.estimation.result import MergeFit, restored, stored
from giveway.analysis.estimation.sample import COLUMNS, Sample, read_sample
from giveway.analysis.tables.read import Source
from giveway.scenarios.errors import InputError, suggest
from giveway.scenarios.payoffs import EQUILIBRIA, FIT_FILE, MODELS, PRESETS, by_name
from giveway.scenarios.versions import check_format

Place = str | os.PathLike[str]

TABLE_FILE, ROWS_FILE = "merges.csv", "rows.csv"
MAX_COPIED_ROWS = 20_000  # of a larger file, a results folder keeps only the checksum
MAX_STARTS, MAX_FOLDS, MIN_BOOTSTRAP, MAX_BOOTSTRAP = 1000, 100, 20, 100_000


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

    `table` is a merge table: a data frame, a file, or a results folder that holds merges.csv. `column` is
    "outcome" or "observed". `likelihood="paper"` leaves the chances unnormalised, as published. `bootstrap`
    is a number of resamples. `truth`, a preset's name or {"a1": ...}, is shown beside the estimates.
    """
    _check_search(equilibrium, column, starts, seed)
    _check_choice("model", model, MODELS)
    _check_choice("likelihood", likelihood, ("normalised", "paper"))
    if likelihood == "paper" and equilibrium != "pure":
        raise InputError("The paper's likelihood is one of pure play. Drop either it or equilibrium mixed.")
    if bootstrap != 0:
        _check_whole("bootstrap", bootstrap, MIN_BOOTSTRAP, MAX_BOOTSTRAP)
    source, origin = _locate(table)
    known = _truth(origin.get("truth") if truth is None else truth)
    sample = read_sample(source, [model], column, encoding)
    options: dict[str, Any] = {"model": model, "equilibrium": equilibrium, "likelihood": likelihood}
    options |= {"starts": starts, "seed": seed, "truth": known}
    settings = {**options, "bootstrap": bootstrap, "encoding": encoding}
    with _results(out, "fit", settings, overwrite, source, sample) as folder:
        result = fit_sample(sample, draws=bootstrap, progress=progress, **options)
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
    _check_search(equilibrium, column, starts, seed)
    _check_whole("folds", folds, 2, MAX_FOLDS)
    source, _ = _locate(table)
    sample = read_sample(source, list(MODELS), column, encoding)
    options: dict[str, Any] = {"equilibrium": equilibrium, "folds": folds, "starts": starts, "seed": seed}
    with _results(out, "compare", {**options, "encoding": encoding}, overwrite, source, sample) as folder:
        result = compare_sample(sample, progress=progress, **options)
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
    out: Place | None, command: str, settings: dict[str, Any], overwrite: bool, source: Source, sample: Sample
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
    settings = {"table": described, "column": sample.column, **settings}
    with results_folder(out, command, settings, overwrite) as folder:
        yield folder
        if described is None or len(sample.rows) <= MAX_COPIED_ROWS:
            folder.csv(ROWS_FILE, sample.rows)


def _locate(table: Source) -> tuple[Source, dict[str, Any]]:
    """The table itself, and the manifest of the job that wrote it, if any."""
    if isinstance(table, pd.DataFrame):
        return table, {}
    if not isinstance(table, str | os.PathLike):
        raise InputError(f"The table is a {type(table).__name__}. Pass a path, or a data frame of merges.")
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


def _truth(truth: object) -> dict[str, float]:
    if truth is None:
        return {}
    if not isinstance(truth, Mapping):
        _check_choice("truth", truth, PRESETS)
        return by_name(PRESETS[str(truth)])
    for name, value in truth.items():
        _check_choice("A payoff in truth", name, PAYOFFS)
        if not isinstance(value, Real) or not math.isfinite(value):
            raise InputError(f"The truth of {name} is {value!r}. Write a finite number.")
    return {name: float(value) for name, value in truth.items()}


def _check_search(equilibrium: str, column: str | None, starts: int, seed: int) -> None:
    _check_choice("equilibrium", equilibrium, EQUILIBRIA)
    if column is not None:
        _check_choice("column", column, COLUMNS)
    _check_whole("starts", starts, 1, MAX_STARTS)
    _check_whole("seed", seed, 0, 2**63 - 1)


def _check_choice(option: str, value: object, choices: Iterable[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{option} is {value!r}. {suggest(value, choices)}")


def _check_whole(option: str, value: object, low: int, high: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{option} is {value!r}. Write a whole number from {low:,} to {high:,}.")

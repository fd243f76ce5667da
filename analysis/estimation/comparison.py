"""The one-gap and two-gap models side by side, on the same stage-1 rows and against the same null."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from giveway._base.errors import InputError
from giveway._base.progress import progress_bar
from giveway.analysis.estimation import report
from giveway.analysis.estimation.fitting import constant_shares, fit_indices
from giveway.analysis.estimation.identification import too_few_rows
from giveway.analysis.estimation.resample import folds_of, held_out
from giveway.analysis.estimation.sample import Sample
from giveway.analysis.estimation.settings import CompareSettings
from giveway.analysis.estimation.two_step import estimate
from giveway.scenarios.reading.payoffs import MODELS

SHARES = "constant shares"


@dataclass(frozen=True, eq=False, repr=False)
class MergeComparison:
    """Print it for the report. `models` has a row for each game and one for constant outcome shares."""

    models: pd.DataFrame
    preferred: str  # the game with the higher held-out likelihood
    margin: float  # its lead in held-out ln L
    margin_se: float
    equilibrium: str
    column: str
    excluded: pd.DataFrame
    notes: list[str]

    @property
    def decisive(self) -> bool:
        """Is the lead more than twice its standard error?"""
        return self.margin > 2 * self.margin_se

    def __repr__(self) -> str:
        return report.comparison_text(self)

    def to_latex(self) -> str:
        """The table of models as a LaTeX tabular. It needs the booktabs package."""
        return report.comparison_latex(self)


def compare_sample(sample: Sample, chosen: CompareSettings, progress: bool) -> MergeComparison:
    """Both models play Game-2 at stage 2 with the same b, so only stage 1 can tell them apart."""
    equilibrium, folds, seed = chosen.equilibrium, chosen.folds, chosen.seed
    second, first = sample.likelihoods("one-gap", equilibrium)
    if obstacle := too_few_rows(first) or too_few_rows(second):
        raise InputError(f"The models cannot be compared ({obstacle}). Use a table with more mergers.")
    heights, predictions, notes = {}, {}, list(sample.notes)
    with progress_bar("Comparing", len(MODELS) * folds, progress) as advance:
        for model in MODELS:
            games = sample.likelihoods(model, equilibrium) if model == "two-gap" else [first]
            fitted = estimate(games, chosen.starts, seed)
            heights[model] = (games[-1].total(fitted.payoffs), len(games[-1].game.names))
            predictions[model] = held_out(sample, fitted, folds, seed, advance)
            notes += [f"Not identified in {model}: {line}" for line in report.by_reason(fitted.reasons)]
    heights[SHARES] = (constant_shares(first.outcomes), 3)
    predictions[SHARES] = _held_out_shares(sample, first.outcomes, folds, seed)

    rows = {
        model: {"rows": len(first), "payoffs": count}
        | fit_indices(height, first.null(), count, len(first))
        | {"held_out_log_likelihood": predictions[model].sum()}
        for model, (height, count) in heights.items()
    }
    worse, better = sorted(MODELS, key=lambda model: predictions[model].sum())
    lead = predictions[better] - predictions[worse]
    if predictions[SHARES].sum() > predictions[better].sum():
        notes.append("Constant shares predict better than either game, so neither describes these drivers.")
    return MergeComparison(
        models=pd.DataFrame.from_dict(rows, orient="index").rename_axis("model"),
        preferred=better,
        margin=float(lead.sum()),
        margin_se=float(lead.std(ddof=1) * np.sqrt(len(lead))),
        equilibrium=equilibrium,
        column=sample.column,
        excluded=sample.excluded,
        notes=notes,
    )


def _held_out_shares(sample: Sample, outcomes: np.ndarray, folds: int, seed: int) -> np.ndarray:
    found = np.empty(len(outcomes))
    for _, tested in folds_of(sample, folds, seed):
        # The half keeps an outcome that only the held-out fold has from being impossible.
        counts = np.bincount(outcomes[~tested], minlength=4) + 0.5
        found[tested] = np.log(counts / counts.sum())[outcomes[tested]]
    return found

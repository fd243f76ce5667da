"""The one-gap and two-gap models side by side, on the same stage-1 rows and against the same null."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from giveway._base.display import Block, Shown
from giveway._base.errors import InputError
from giveway._base.progress import progress_bar
from giveway.analysis.estimation import report
from giveway.analysis.estimation.identification import too_few_rows
from giveway.analysis.estimation.indices import constant_shares, fit_indices
from giveway.analysis.estimation.resample import folds_of, held_out
from giveway.analysis.estimation.sample import Sample
from giveway.analysis.estimation.settings import CompareSettings
from giveway.analysis.estimation.two_step import estimate
from giveway.scenarios.reading.payoffs import MODELS

SHARES = "constant shares"


@dataclass(frozen=True, eq=False, repr=False)
class MergeComparison(Shown):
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

    def _blocks(self) -> list[Block]:
        lead = f"by {self.margin:,.1f} in ln L (standard error {self.margin_se:,.1f})"
        verdict = f"The {self.preferred} model predicts held-out mergers better, {lead}."
        if not self.decisive:
            verdict = f"These rows do not decide between the models. The {self.preferred} one leads {lead}."
        return [
            f"Stage 1 with {self.equilibrium} play, fitted to `{self.column}`.",
            report.block(report.models_shown(self.models)),
            verdict,
            *report.caveats(self.excluded, self.notes),
        ]

    def to_latex(self) -> str:
        """The table of models as a LaTeX tabular. It needs the booktabs package."""
        return report.tabular(report.models_shown(self.models)) + "\n"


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
    heights[SHARES] = (constant_shares(np.bincount(first.outcomes)), 3)
    predictions[SHARES] = _held_out_shares(sample, first.outcomes, folds, seed)

    if sample.seen:
        notes.append("These outcomes were seen, not chosen, and neither game allows for unsafe choices.")
    rows = {
        model: {"rows": len(first), "payoffs": count}
        | fit_indices(height, first.null(), count, first.outcomes)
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

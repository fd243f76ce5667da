"""From a sample to the tables of a fit."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from giveway._base.progress import progress_bar
from giveway.agents.merge_game import OUTCOMES
from giveway.analysis.estimation.indices import constant_shares, fit_indices
from giveway.analysis.estimation.likelihood import PAYOFFS
from giveway.analysis.estimation.resample import bootstrap
from giveway.analysis.estimation.result import MergeFit
from giveway.analysis.estimation.sample import Sample
from giveway.analysis.estimation.settings import FitSettings
from giveway.analysis.estimation.two_step import Estimate, Step, estimate

Z95 = float(ndtri(0.975))
# With fewer rows at a stage, estimates are skewed and their intervals are rough.
_AMPLE_ROWS = {"pure": 200, "mixed": 1500}


def fit_sample(sample: Sample, chosen: FitSettings, progress: bool) -> MergeFit:
    model, equilibrium, likelihood = chosen.model, chosen.equilibrium, chosen.likelihood
    games = sample.likelihoods(model, "paper" if likelihood == "paper" else equilibrium)
    notes = list(sample.notes)
    if sample.seen:
        notes.append(
            "These outcomes were seen, not chosen. Unsafe choices and ordinary lane changes shift the "
            "estimates, and the standard errors do not allow for that."
        )
    if model == "one-gap" and not len(games[0]):
        games = games[1:]
        notes.append("There are no stage-2 rows, so only g was fitted.")
    with progress_bar("Fitting", len(games) + chosen.bootstrap, progress) as advance:
        fitted = estimate(games, chosen.starts, chosen.seed, advance)
        resampled = bootstrap(sample, fitted, chosen.bootstrap, chosen.seed, advance)
    steps = fitted.steps[::-1]
    parameters = _parameters(fitted, resampled, chosen.truth)
    known, names = parameters["estimate"].dropna().index, pd.Index(PAYOFFS, name="payoff")
    return MergeFit(
        model=model,
        equilibrium=equilibrium,
        likelihood=likelihood,
        column=sample.column,
        ttc_cap_s=sample.ttc_cap_s,
        parameters=parameters,
        covariance=pd.DataFrame(fitted.covariance, index=names, columns=names).loc[known, known],
        stages=pd.DataFrame([_stage(step, sample) for step in steps]).set_index("stage"),
        outcomes=pd.concat([_outcomes(step) for step in steps], ignore_index=True),
        excluded=sample.excluded,
        notes=notes + [note for step in steps for note in _cautions(step, equilibrium)],
    )


def _parameters(fitted: Estimate, resampled: np.ndarray, truth: Mapping[str, float]) -> pd.DataFrame:
    games = [step.likelihood.game for step in reversed(fitted.steps)]
    slots = np.concatenate([game.slots for game in games])
    names = pd.Index([PAYOFFS[slot] for slot in slots], name="payoff")
    blank = np.where(names.isin(list(fitted.reasons)), np.nan, 1.0)
    value, error = fitted.payoffs[slots] * blank, np.sqrt(np.diag(fitted.covariance)[slots] * blank)
    table = pd.DataFrame(
        [
            (game.stage, who, OUTCOMES[cell], covariate)
            for game in games
            for who, cell, covariate in game.terms
        ],
        index=names,
        columns=["stage", "player", "outcome", "covariate"],
    )
    table = table.assign(estimate=value, se=error, t=value / error, p=2 * ndtr(-abs(value / error)))
    table = table.assign(low=value - Z95 * error, high=value + Z95 * error)
    if len(resampled):
        draws = resampled[:, slots]
        table["bootstrap_se"] = draws.std(axis=0, ddof=1) * blank
        table["bootstrap_low"], table["bootstrap_high"] = np.quantile(draws, [0.025, 0.975], axis=0) * blank
    if any(name in truth for name in names):
        table["truth"] = [truth.get(name, np.nan) for name in names]
    return table.assign(reason=[fitted.reasons.get(name, "") for name in names])


def _stage(step: Step, sample: Sample) -> dict[str, object]:
    game, rows = step.likelihood.game, len(step.likelihood)
    height = step.peak.log_likelihood if step.peak else math.nan
    return {
        "stage": game.stage,
        "game": f"Game-{game.number}",
        "rows": rows,
        "excluded": int(sample.excluded["rows"][sample.excluded["stage"] == game.stage].sum()),
        "payoffs": len(game.names),
        **fit_indices(height, step.likelihood.null(), len(game.names), step.likelihood.outcomes),
        "converged": bool(step.diagnosis and step.diagnosis.converged),
        "iterations": step.peak.iterations if step.peak else 0,
    }


def _outcomes(step: Step) -> pd.DataFrame:
    rows = step.likelihood
    return pd.DataFrame(
        {
            "stage": rows.game.stage,
            "outcome": OUTCOMES,
            "counted": np.bincount(rows.outcomes, minlength=4),
            "predicted": rows.probabilities(step.peak.payoffs).sum(axis=0) if step.peak else np.nan,
        }
    )


def _cautions(step: Step, equilibrium: str) -> list[str]:
    if step.peak is None or step.diagnosis is None:
        return []
    stage, rows, notes = step.likelihood.game.stage, len(step.likelihood), []
    if rows < _AMPLE_ROWS[equilibrium]:
        notes.append(
            f"Stage {stage} has only {rows:,} rows, so its errors are rough. Check with a bootstrap."
        )
    if jumps := rows - len(step.diagnosis.smooth):
        notes.append(
            f"Near the estimate, mixed play jumps between equilibria in {jumps:,} of the stage-{stage} rows. "
            "The standard errors leave those rows out and are approximate."
        )
    if step.peak.log_likelihood < constant_shares(np.bincount(step.likelihood.outcomes)):
        notes.append(
            f"At stage {stage}, constant shares of the four outcomes fit better than the game does. "
            "Read the estimates as a poor description of these drivers."
        )
    return notes

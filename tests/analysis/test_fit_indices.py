"""Rho-squared is also given against constant shares, which a lopsided table cannot flatter."""

import json
import math
from pathlib import Path

import pandas as pd
import pytest
from scipy import stats

import giveway
from giveway._base.folder import to_json
from giveway.analysis.estimation.result import stored
from tests.analysis.merges import merges

SAMPLE = Path(__file__).parents[1] / "samples" / "fit-1.json"
LABEL = "Rho-squared against constant shares"


def shares_log_likelihood(counts):
    return sum(count * math.log(count / sum(counts)) for count in counts if count)


def first_stage(outcomes):
    """A synthetic table whose outcomes repeat in turn, whatever the situation."""
    table = merges(400).query("stage == 1")
    return table.assign(outcome=outcomes * (len(table) // len(outcomes)))


def test_a_game_that_explains_nothing_scores_nothing_against_constant_shares(tmp_path):
    fit = giveway.fit(first_stage(["merge/stay"] * 4 + ["wait/stay"]), model="one-gap", starts=1)
    stage = fit.stages.loc[1]
    baseline = shares_log_likelihood([320, 80])
    assert stage.shares_log_likelihood == pytest.approx(baseline)
    assert stage.rho_squared_against_shares == pytest.approx(1 - stage.log_likelihood / baseline)
    # By chance, twice the gain in ln L is at most chi-squared, with a degree of freedom for each payoff.
    by_chance = stats.chi2.ppf(0.999, stage.payoffs) / (-2 * baseline)
    assert stage.rho_squared > 0.5 and stage.rho_squared_against_shares < by_chance
    assert LABEL in str(fit) and LABEL in fit.to_latex()
    (tmp_path / "fit.json").write_text(to_json(stored(fit)))
    pd.testing.assert_frame_equal(giveway.load_fit(tmp_path).stages, fit.stages)


def test_with_one_outcome_there_is_nothing_to_explain():
    stage = giveway.fit(first_stage(["merge/stay"]), model="one-gap", starts=1).stages.loc[1]
    assert stage.shares_log_likelihood == 0 and math.isnan(stage.rho_squared_against_shares)


def test_a_comparison_gives_it_for_each_model():
    comparison = giveway.compare(merges(300), folds=2, starts=1)
    models = comparison.models
    expected = 1 - models.log_likelihood / models.log_likelihood["constant shares"]
    assert models.rho_squared_against_shares.tolist() == pytest.approx(expected.tolist())
    assert LABEL in str(comparison)


def test_a_fit_that_was_saved_without_it_gets_it():
    saved, stages = json.loads(SAMPLE.read_text()), giveway.load_fit(SAMPLE).stages
    for stage in (1, 2):
        baseline = shares_log_likelihood(
            [row["counted"] for row in saved["outcomes"] if row["stage"] == stage]
        )
        expected = 1 - saved["stages"][str(stage)]["log_likelihood"] / baseline
        assert stages.rho_squared_against_shares[stage] == pytest.approx(expected)

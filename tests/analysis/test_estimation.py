import math

import numpy as np
import pytest
from scipy import optimize, stats

import giveway
from giveway.analysis.estimation.likelihood import PAYOFFS
from giveway.analysis.estimation.sample import read_sample
from giveway.scenarios.reading.payoffs import PRESETS, by_name
from tests.analysis.merges import TRUTH, merges, misses, reasons


@pytest.fixture(scope="module")
def large():
    table = merges(20_000)
    return table, giveway.fit(table)


def test_synthetic_traffic_gives_the_known_shares(large):
    known = [0.163, 0.488, 0.140, 0.209, 0.160, 0.555, 0.110, 0.176]
    for (stage, counted), share in zip(
        large[1].outcomes[["stage", "counted"]].to_numpy(), known, strict=True
    ):
        rows = large[1].stages["rows"][stage]
        assert abs(counted / rows - share) < 4 * math.sqrt(share * (1 - share) / rows) + 0.0005


def test_all_twelve_payoffs_are_recovered(large):
    assert list(large[1].parameters.index) == list(PAYOFFS[:12])
    assert (misses(large[1]).abs() < 4).all()
    assert large[1].stages["converged"].all()
    assert large[1].notes == []


def test_the_errors_allow_for_the_estimated_value_of_waiting(large):
    at_5000 = [0.016, 0.040, 0.007, 0.010, 0.005, 0.016, 0.020, 0.027, 0.019, 0.011, 0.009, 0.012]
    # Those figures are rounded to one or two digits. Without the correction a1 and a2 are a third as large.
    assert list(2 * large[1].parameters["se"]) == pytest.approx(at_5000, rel=0.12)


@pytest.mark.parametrize(("model", "equilibrium"), [("two-gap", "mixed"), ("one-gap", "pure")])
def test_the_other_games_are_recovered(model, equilibrium):
    fit = giveway.fit(
        merges(6000, model=model, equilibrium=equilibrium), model=model, equilibrium=equilibrium, starts=2
    )
    assert (misses(fit).abs() < 4).all()


def test_intervals_cover_the_truth():
    samples = 60
    covered = sum(misses(giveway.fit(merges(1000, seed), starts=1)).abs() < 1.96 for seed in range(samples))
    assert covered.min() >= stats.binom.ppf(1e-4, samples, 0.95)
    # Intervals that were too wide would miss too seldom: of 720, about 36 should.
    assert (samples - covered).sum() > 10


def test_the_maximum_is_the_one_that_another_optimiser_finds():
    table = merges(650)
    fit, payoffs = giveway.fit(table), np.zeros(len(PAYOFFS))
    for rows in read_sample(table, ["two-gap"]).likelihoods("two-gap", "pure"):
        start = np.zeros(len(rows.scale))
        found = optimize.minimize(lambda x, r, p: -r.total(r.moved(p, x)), start, args=(rows, payoffs))
        payoffs = rows.moved(payoffs, found.x)
        assert fit.stages["log_likelihood"][rows.game.stage] == pytest.approx(-found.fun, abs=1e-2)
    assert list(fit.parameters["estimate"]) == pytest.approx(payoffs[:12], abs=1e-3)


@pytest.mark.parametrize(
    ("likelihood", "nulls"), [("normalised", [-895.55, -307.76]), ("paper", [-981.81, -337.40])]
)
def test_the_papers_null_likelihoods_and_the_indices_made_from_them(likelihood, nulls):
    table = merges(800)
    table = table[table.groupby("stage").cumcount() < table["stage"].map({1: 646, 2: 222})]
    stages = giveway.fit(table, likelihood=likelihood).stages
    assert list(stages["null_log_likelihood"]) == pytest.approx(nulls, abs=0.01)
    height = stages["log_likelihood"][1]
    assert stages["rho_squared"][1] == pytest.approx(1 - height / nulls[0], abs=1e-4)
    assert stages["aic"][1] == pytest.approx(10 - 2 * height)
    assert stages["bic"][1] == pytest.approx(5 * math.log(646) - 2 * height)


def test_the_papers_likelihood_has_its_known_bias(large):
    table = giveway.fit(large[0], likelihood="paper", starts=1).parameters
    biased = [0.230, 0.802, 0.093, 0.270, -0.039, 0.131, 0.335, 0.182, 0.233, 0.095, 0.161, -0.039]
    assert ((table["estimate"] - biased).abs() < 4 * table["se"]).all()
    assert table["estimate"]["b1"] > large[1].parameters["estimate"]["b1"] + 2 * table["se"]["b1"]


def test_the_bootstrap_agrees_with_the_corrected_errors():
    draws = 80
    table = giveway.fit(merges(3000), bootstrap=draws).parameters
    assert (np.log(table["bootstrap_se"] / table["se"]).abs() < 4 / math.sqrt(2 * draws)).all()
    assert table["estimate"].between(table["bootstrap_low"], table["bootstrap_high"]).all()


@pytest.mark.parametrize("model", ["two-gap", "one-gap"])
def test_the_comparison_picks_the_model_that_was_played(model):
    result = giveway.compare(merges(2000, model=model))
    table = result.models
    assert (result.preferred, result.decisive) == (model, True)
    assert table["aic"].idxmin() == table["bic"].idxmin() == model
    assert list(table["null_log_likelihood"]) == pytest.approx([2000 * math.log(1 / 4)] * 3)
    assert (table["held_out_log_likelihood"] < table["log_likelihood"]).all()


def test_the_comparison_does_not_decide_on_drivers_who_toss_coins():
    result = giveway.compare(merges(600, truth={}))
    assert not result.decisive
    assert "do not decide" in str(result)


def test_a_game_that_constant_shares_beat_is_called_poor():
    table = merges(1500)
    table["outcome"] = np.random.default_rng(1).permutation(table["outcome"])
    assert "constant shares" in giveway.fit(table).notes[0]
    assert "neither describes" in giveway.compare(table).notes[-1]


def test_an_outcome_never_seen():
    table = merges(2000).query("stage == 2 or outcome != 'wait/yield'")
    assert reasons(giveway.fit(table)) == {"a5": "wait/yield is never seen at stage 1"}


@pytest.mark.parametrize("value", [0, 20])
def test_a_constant_covariate(value):
    found = reasons(giveway.fit(merges(2000).assign(tau_25=value)))
    assert found == dict.fromkeys(["a3", "a5"], f"tau_25 is constant ({value} s) at stage 1")


def test_doubt_about_stage_2_reaches_the_mergers_payoffs_at_stage_1():
    table = merges(2000)
    table.loc[table["stage"] == 2, "remaining_time"] = 0.0
    found = reasons(giveway.fit(table))
    assert "remaining_time is constant" in found["b4"]
    assert "value of waiting" in found["a2"]
    assert "b4" in found["a2"]
    assert "b6" not in found


def test_separation():
    table = merges(2000)
    merging = table["outcome"].str.split("/").str[0]
    table["outcome"] = merging + np.where(table["tau2_36"] > table["tau2_13"], "/yield", "/stay")
    table.loc[(table["stage"] == 2) & (merging == "wait"), "outcome"] = "wait/stay"
    table.loc[table.index[table["outcome"] == "wait/stay"][::2], "outcome"] = "wait/yield"
    table = table[(table["stage"] == 1) | (table["tau2_36"] != table["tau2_13"])]
    found = reasons(giveway.fit(table))
    assert found["b5"].startswith("separation")
    assert found["b6"].startswith("separation")


def test_covariates_that_move_together():
    table = merges(700)
    # Raising b1 to b4 alike then changes only the choice between two equilibria, which mixed play lacks.
    table = table.assign(tau2_14=table["tau2_13"], remaining_time=table["tau2_13"])
    found = reasons(giveway.fit(table, model="one-gap", equilibrium="mixed", starts=2))
    assert all("flat" in found[name] for name in ("b1", "b2", "b3", "b4"))


def test_few_rows():
    fit = giveway.fit(merges(60))
    assert fit.parameters["estimate"].isna().all()
    assert "too few rows: stage 2 has" in reasons(fit)["b1"]
    assert "one-gap" in reasons(fit)["a1"]
    with pytest.raises(giveway.InputError, match="too few rows"):
        giveway.compare(merges(60))


def test_the_one_gap_model_needs_no_stage_2():
    fit = giveway.fit(merges(2000, model="one-gap").query("stage == 1"), model="one-gap")
    assert list(fit.parameters.index) == list(PAYOFFS[12:])
    assert (misses(fit).abs() < 4).all()


def test_a_long_cap_is_not_taken_for_a_lack_of_identification():
    table = merges(2000).assign(ttc_cap=1000.0)
    table.loc[table["tau_12"] == 20, "tau_12"] = 1000.0
    assert reasons(giveway.fit(table)) == {}


def test_small_samples_with_weak_payoffs_give_no_confident_wrong_number():
    truth, withheld = by_name(PRESETS["printed"]), 0
    for seed in range(12):
        table = giveway.fit(merges(300, seed, truth), truth=truth).parameters
        assert not ((table["estimate"] - table["truth"]).abs() > 5 * table["se"]).any()
        assert (table["estimate"].isna() == (table["reason"] != "")).all()
        withheld += table["estimate"].isna().sum()
    assert 0 < withheld < 12 * 12


def test_mixed_play_that_jumps_between_equilibria_is_reported():
    strong = TRUTH | {"b1": -0.15, "b2": 0.6, "b3": -0.6, "b4": 0.7}
    fit = giveway.fit(merges(800, truth=strong, equilibrium="mixed"), equilibrium="mixed", starts=2)
    assert any("jumps between equilibria" in note for note in fit.notes)
    assert (fit.parameters["se"].dropna() > 1e-3).all()  # the curvature of a step would give far less

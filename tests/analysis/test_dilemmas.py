"""Made-up payoff curves for every class."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import giveway
from giveway.analysis.dilemmas.intervals import interval
from giveway.analysis.runs.summary import missing_runs, summarise

PC = np.linspace(0, 1, 11)
RISING, FALLING, FLAT = 0.7 + 0.1 * PC, 0.8 - 0.1 * PC, np.full(11, 0.7)
HUMP = 0.8 - 0.4 * (PC - 0.5) ** 2
D_WINS, C_WINS, COEXIST, BISTABLE = np.full(11, 0.1), np.full(11, -0.1), PC - 0.43, 0.43 - PC


def made_up(flux, advantage, noise=1e-3, replicates=20, shared_noise=0.0):
    rng = np.random.default_rng(1)
    shape = (len(PC), replicates)
    return pd.DataFrame(
        {
            "traffic.cooperators": np.repeat(PC, replicates),
            "replicate": np.tile(range(replicates), len(PC)),
            "flux": (
                flux[:, None] + rng.normal(0, noise, shape) + rng.normal(0, shared_noise, replicates)
            ).ravel(),
            "speed_c": np.repeat(np.where(PC > 0, 3.0, np.nan), replicates),
            "speed_d": (
                np.where(PC < 1, 3 + advantage, np.nan)[:, None] + rng.normal(0, 1e-3, shape)
            ).ravel(),
        }
    )


def found(*curves, tolerance=0.01, **options):
    return giveway.classify(made_up(*curves, **options), tolerance=tolerance).iloc[0]


@pytest.mark.parametrize(
    ("flux", "advantage", "kind", "dynamics", "equilibrium"),
    [
        (FLAT, D_WINS, "neutral", "d-dominant", 0),
        (FALLING, D_WINS, "trivial", "d-dominant", 0),
        (RISING, C_WINS, "trivial", "c-dominant", 1),
        (HUMP, PC - 0.52, "trivial", "coexistence", 0.52),
        (RISING, D_WINS, "prisoners-dilemma", "d-dominant", 0),
        (HUMP, D_WINS, "quasi-prisoners-dilemma", "d-dominant", 0),
        (RISING, COEXIST, "chicken", "coexistence", 0.43),
        (RISING, BISTABLE, "stag-hunt", "bistable", 0),
        (FALLING, BISTABLE, "stag-hunt", "bistable", 1),
        (FALLING, C_WINS, "reverse-dilemma", "c-dominant", 1),
        (RISING, 0 * PC, "undetermined", "undetermined", np.nan),
        (RISING, np.cos(4 * np.pi * PC), "undetermined", "undetermined", np.nan),
    ],
)
def test_class_dynamics_and_equilibrium(flux, advantage, kind, dynamics, equilibrium):
    row = found(flux, advantage)
    assert (row["class"], row["dynamics"]) == (kind, dynamics)
    assert row["equilibrium"] == pytest.approx(equilibrium, abs=1e-3, nan_ok=True)


def test_no_flow():
    assert found(0 * PC, np.nan * PC, noise=0)["class"] == "no-flow"


def test_deficit():
    assert found(RISING, D_WINS, noise=0)["deficit"] == pytest.approx(0.1 / 0.8)


def test_wide_intervals_are_undetermined_and_not_neutral():
    assert found(FLAT, D_WINS, noise=0.05)["class"] == "undetermined"
    assert found(RISING, D_WINS, replicates=1)["class"] == "undetermined"


def test_noise_that_a_replicate_shares_across_pc_cancels():
    assert found(RISING, D_WINS, shared_noise=0.2)["class"] == "prisoners-dilemma"


def test_a_sure_difference_below_the_tolerance_does_not_count():
    slight = 0.7 + 0.005 * PC
    assert found(slight, D_WINS, noise=1e-5)["class"] == "neutral"
    assert found(slight, D_WINS, noise=1e-5, tolerance=0.001)["class"] == "prisoners-dilemma"


def test_the_interval_is_students_with_bonferroni():
    sample = np.array([1.0, 4, 2, 8, np.nan])
    mean, half = interval(sample[None], 9)
    assert (mean[0] - half[0], mean[0] + half[0]) == pytest.approx(
        stats.ttest_1samp(sample[:4], 0).confidence_interval(1 - 0.05 / 9)
    )


def test_a_sweep_without_the_range_of_pc_is_refused():
    runs = made_up(RISING, D_WINS)
    with pytest.raises(giveway.InputError, match="0, 1 and values between"):
        giveway.classify(runs[runs["traffic.cooperators"] > 0])
    with pytest.raises(giveway.InputError, match="each run once"):
        giveway.classify(pd.concat([runs, runs]))


def two_points():
    points = {0.3: made_up(FLAT, D_WINS), 0.9: made_up(RISING, D_WINS)}
    return pd.concat(points, names=["traffic.beta"]).reset_index(0)


def test_a_table_saved_by_a_spreadsheet_gives_the_same_classes(tmp_path):
    reordered = two_points().assign(speed=lambda runs: runs["flux"] * 5).iloc[:, ::-1]
    text = reordered.rename(columns=str.upper).to_csv(index=False, sep=";", decimal=",")
    (tmp_path / "runs.csv").write_text("My sweep\n\n" + text, encoding="utf-16")
    pd.testing.assert_frame_equal(giveway.classify(tmp_path), giveway.classify(two_points()))


def test_the_command_writes_maps_and_keeps_results_of_other_settings(cli, tmp_path):
    two_points().to_csv(tmp_path / "runs.csv", index=False)
    assert cli("dilemmas", ".", "--json").json["classes"] == {"neutral": 1, "prisoners-dilemma": 1}
    assert list(pd.read_csv("dilemmas.csv").columns[:3]) == ["beta", "class", "dynamics"]
    assert cli("dilemmas", ".", "--point", "beta=0.3").code == 0
    assert {"class-map.png", "deficit-map.png", "payoffs.png", "payoffs-beta-0.3.png"} <= {
        file.name for file in tmp_path.iterdir()
    }
    assert "no beta = 0.5" in cli("dilemmas", ".", "--point", "beta=0.5").err
    refused = cli("dilemmas", ".", "--tolerance", "0.5")
    assert (refused.code, "--overwrite" in refused.err) == (2, True)
    assert cli("dilemmas", ".", "--tolerance", "0.5", "--overwrite", "--json").json["classes"] == {
        "neutral": 2
    }


def test_no_class_rests_on_a_grid_point_across_a_jump():
    broken_down = np.where(PC < 0.65, 0.75, 0.8)
    for crossing in (0.62, 0.68):
        row = found(broken_down, PC - crossing)
        assert (row["class"], np.isnan(row["deficit"])) == ("undetermined", True)
        assert (row["deficit_low"], row["deficit_high"]) == pytest.approx((0, 0.05 / 0.8), abs=0.003)
        assert "Pc = 0.62, 0.64, 0.66, 0.68 added" in row["advice"]
    assert [found(broken_down, PC - crossing)["class"] for crossing in (0.55, 0.75)] == ["chicken", "trivial"]


def test_no_class_rests_on_an_end_that_drivers_may_never_reach():
    row = found(np.where(PC < 0.15, 0.8, 0.7), np.where(PC < 0.35, 0, 0.1))
    assert (row["class"], row["dynamics"]) == ("undetermined", "d-dominant")


@pytest.mark.parametrize(
    ("flux", "advantage", "lead", "on"),
    [
        (RISING, 0.1 + 0.2 * PC, 0.3, "defectors"),
        (HUMP, 0.1 + 0.2 * PC, 0.2, "defectors"),
        (FALLING, C_WINS, -0.1, "cooperators"),
        (RISING, BISTABLE, 0, ""),
        (FALLING, D_WINS, 0, ""),
    ],
)
def test_the_price_is_the_lead_in_travel_time_at_the_best_mix(flux, advantage, lead, on):
    row, price = found(flux, advantage), abs(3600 / 27 * (1 / 3 - 1 / (3 + lead)))
    assert (row["price_spkm"], row["price_on"]) == (pytest.approx(price, abs=0.03), on)
    assert row["price_low_spkm"] <= price <= row["price_high_spkm"] < price + 0.1


def test_the_price_is_true_at_another_scale():
    runs = made_up(RISING, D_WINS).assign(speed=3.0, speed_kmh=3 * 18.0)
    assert giveway.classify(runs)["price_spkm"][0] == pytest.approx(200 * (1 / 3 - 1 / 3.1), abs=0.05)
    left, right = giveway.plot_payoffs(runs.assign(flow_vph=runs["flux"] * 2400)).axes
    assert np.nanmax(left.lines[0].get_ydata().astype(float)) == pytest.approx(54)
    assert right.lines[0].get_ydata()[-1] == pytest.approx(0.8 * 2400, rel=1e-3)


def timed(delay):
    """Defectors are faster on the road, and slower once the wait outside is counted."""
    runs = made_up(RISING, D_WINS)
    delay = np.repeat(delay, 20) + (runs["flux"] - np.repeat(RISING, 20))
    paces = {"pace_c_spkm": runs["speed_c"] * 10, "pace_d_spkm": runs["speed_d"] * 10}
    return runs.assign(total_delay_vh=delay, vehicle_hours=delay + 100, delay_s=delay, mine=delay, **paces)


def test_drivers_and_society_choose_their_payoffs():
    def row(runs=None, **payoffs):
        return giveway.classify(timed(10 + 30 * PC) if runs is None else runs, **payoffs).iloc[0]

    assert row()["class"] == row(society="max:mine")["class"] == "prisoners-dilemma"
    assert row(drivers="travel-time")["class"] == row(society="total_delay_vh")["class"] == "trivial"
    both = row(drivers="travel-time", society="total_delay_vh")
    assert (both["class"], both["price_on"]) == ("reverse-dilemma", "cooperators")
    numbers = both[["deficit", "best_total_delay_vh", "equilibrium_total_delay_vh", "price_spkm"]]
    assert numbers.tolist() == pytest.approx([0.75, 10, 40, 1], abs=0.01)
    # Half an hour in a hundred is no dilemma, although it doubles the delay.
    assert row(timed(1 - PC / 2), society="total_delay_vh")["class"] == "neutral"


def test_a_payoff_that_leaves_some_out_is_not_trusted():
    runs = timed(40 - 30 * PC)
    with pytest.warns(UserWarning, match="only those who got through"):
        row = giveway.classify(runs.assign(delay_s=runs["delay_s"].mask(runs.index > 216)), society="delay_s")
    assert (row["class"][0], "no value in 3 runs" in row["advice"][0]) == ("undetermined", True)
    with pytest.warns(UserWarning, match="turned away up to 30%"):
        giveway.classify(runs.assign(turned_away_share=0.3), society="total_delay_vh")


@pytest.mark.parametrize(
    ("payoffs", "message"),
    [
        ({"drivers": "time"}, "drivers is 'time'"),
        ({"drivers": "travel-time"}, "no pace_c_spkm.*measure.journeys"),
        ({"society": "total_delay"}, "Did you mean total_delay_vh"),
        ({"society": "density"}, "min:density or max:density"),
        ({"society": None}, "society is None"),
    ],
)
def test_a_payoff_that_cannot_be_had_is_refused(payoffs, message):
    with pytest.raises(giveway.InputError, match=message):
        giveway.classify(made_up(RISING, D_WINS), **payoffs)


def test_it_is_said_when_drivers_are_faster_for_a_dilemma_of_flux(cli, tmp_path):
    runs = made_up(RISING, D_WINS)
    assert not giveway.classify(runs.assign(speed_d=runs["speed_d"] - 0.2 * (runs.index < 20)))[
        "drivers_faster"
    ][0]
    runs.to_csv(tmp_path / "runs.csv", index=False)
    sentence = "A dilemma of flux only: drivers on the road are faster when all defect (83.7 km/h)"
    assert sentence in cli("dilemmas", ".").out
    assert sentence in giveway.plot_payoffs(runs).axes[0].texts[0].get_text()
    assert giveway.plot_class_map(giveway.classify(runs)).axes[0].texts[0].get_text() == "PD*"


def test_other_payoffs_go_into_another_folder_or_replace_every_figure(cli, tmp_path):
    timed(10 + 30 * PC).to_csv(tmp_path / "runs.csv", index=False)
    Path("dilemmas.csv").write_text("class\n")
    Path("dilemmas.json").write_text('{"table": "runs.csv", "tolerance": 0.01}')
    Path("payoffs-old.png").touch()
    assert "--overwrite" in cli("dilemmas", ".", "--society", "min:mine").err
    assert cli("dilemmas", ".", "--society=min:mine", "--out=b", "--json").json["classes"] == {"trivial": 1}
    assert cli("dilemmas", ".", "--drivers=travel-time", "--overwrite").code == 0
    assert (Path("payoffs-old.png").exists(), Path("b/payoffs.png").exists()) == (False, True)


def test_demand_may_go_by_its_short_name(tmp_path):
    runs = two_points().rename(columns={"traffic.beta": "flow_vph"})
    runs.to_csv(tmp_path / "runs.csv", index=False)
    assert (
        giveway.classify(runs)["flow_vph"].tolist()
        == giveway.classify(tmp_path)["flow_vph"].tolist()
        == [0.3, 0.9]
    )


@pytest.mark.parametrize(
    ("call", "argument"),
    [
        (lambda runs: giveway.plot_payoffs(None), "runs"),
        (lambda runs: giveway.plot_payoffs(runs, where="beta=0.3"), "where"),
        (lambda runs: giveway.plot_class_map(runs), "classes"),
        (lambda runs: giveway.plot_deficit_map("map"), "classes"),
        (lambda runs: giveway.plot_evolution(runs), "episodes"),
        (lambda runs: giveway.plot_flux_density(runs), "runs"),
        (lambda runs: giveway.plot_flux_density(runs.assign(density=0.1), runs), "classes"),
        (lambda runs: giveway.plot_flux_against(runs, None), "key"),
        (lambda runs: giveway.plot_flux_against(runs, "flux"), "key"),
        (lambda runs: giveway.plot_flux_against(runs, "beta", measure="delay"), "measure"),
        (lambda runs: giveway.plot_flux_contours(runs, units="metric"), "units"),
    ],
)
def test_plots_name_a_wrong_argument(call, argument):
    with pytest.raises(giveway.InputError, match=argument):
        call(two_points())


def test_a_summary_counts_the_runs_that_a_mean_leaves_out():
    runs = pd.DataFrame(
        {"seed": [1, 1, 2, 2], "replicate": [0, 1] * 2, "delay_s": [5, np.nan, 6, 8], "flux": 0.1}
    )
    summary = summarise(runs, ["seed"])
    assert (summary["delay_s_n"].tolist(), "flux_n" in summary) == ([1, 2], False)
    assert missing_runs(runs)[0].startswith("At 1 of 2 points")
    assert missing_runs(runs.dropna()) == missing_runs(runs[["replicate", "flux"]]) == []


def test_the_interval_of_a_deficit_in_delay_allows_for_noise_that_scales_every_mix():
    runs = timed(40 - 30 * PC)
    runs["total_delay_vh"] *= 1 + runs["replicate"] / 5
    row = giveway.classify(runs, society="total_delay_vh").iloc[0]
    assert row[["deficit_low", "deficit", "deficit_high"]].tolist() == pytest.approx([0.75] * 3, abs=1e-3)


def test_a_mix_that_never_broke_down_in_a_few_runs_is_not_surely_better():
    runs = made_up(RISING, D_WINS)
    runs["breakdown"] = (runs["replicate"] < 3) & (runs["traffic.cooperators"] < 1)
    with pytest.warns(UserWarning, match="30 replicates"):
        row = giveway.classify(runs, society="breakdown").iloc[0]
    assert row[["class", "deficit", "deficit_low"]].tolist() == ["undetermined", 1, 0]


def test_a_chance_of_breakdown_is_drawn_with_wilsons_interval():
    runs = pd.DataFrame(
        {"seed": np.repeat([1, 2], 5), "replicate": [*range(5)] * 2, "breakdown": [0] * 8 + [1] * 2}
    )
    drawn = giveway.plot_flux_against(runs, "seed", measure="breakdown").axes[0].collections[0].get_segments()
    for segment, broke in zip(drawn, (0, 2), strict=True):
        assert segment[:, 1] == pytest.approx(stats.binomtest(broke, 5).proportion_ci(method="wilson"))

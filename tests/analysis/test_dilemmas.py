"""Made-up payoff curves for every class."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import giveway
from giveway.analysis.dilemmas.intervals import interval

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

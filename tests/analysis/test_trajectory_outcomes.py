"""Nobody waits who is never passed, and a stray lane label changes no game. All records are synthetic."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from giveway import extract
from tests.analysis.scenes import SITE, scene, two_games_at

TRACKS = Path(__file__).parents[1] / "cases" / "tracks"
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # these scenes are too bare to look real


def outcomes(record, site=SITE):
    return extract(record, site, progress=False).merges.observed.fillna("").tolist()


def test_a_merge_in_the_last_metres_is_a_merge():
    result = extract(TRACKS / "late.csv", "ngsim-i-80")
    assert result.merges.observed.tolist() == ["merge/stay"]
    assert result.summary["forced"] == 1 and result.mergers.stage_2.isna().all()


def queue(step, follower_stops_s, merge_s, last_s=20):
    """The merger stands at 1,030 m from 4 s to 8 s. Its follower, 20 m behind, stands from 4 s too."""
    time = np.arange(0, last_s, step).round(6)
    merger = 990 + 10 * (time - np.clip(time - 4, 0, 4))
    follower = 970 + 10 * (time - np.clip(time - 4, 0, follower_stops_s))
    follower += 5 * np.clip(time - 4 - follower_stops_s, 0, None) * (follower_stops_s < 4)
    lane = np.where(time < merge_s, "R", "T")
    return pd.concat(
        [
            pd.DataFrame({"time_s": time, "vehicle": "m", "lane": lane, "position_m": merger}),
            pd.DataFrame({"time_s": time, "vehicle": "f", "lane": "T", "position_m": follower}),
        ]
    )


@pytest.mark.parametrize("step", [0.04, 0.1, 1])
def test_a_merger_that_stops_has_waited_only_if_it_is_passed(step):
    assert outcomes(queue(step, follower_stops_s=4, merge_s=10)) == ["merge/stay"]
    assert outcomes(queue(step, follower_stops_s=1, merge_s=15)) == ["wait/stay"]
    assert outcomes(queue(step, follower_stops_s=4, merge_s=10, last_s=8)) == [""]


def test_a_merger_that_has_stopped_plays_no_second_game_when_it_moves_again():
    record = queue(0.1, follower_stops_s=3, merge_s=19)
    behind = record[record.vehicle == "f"].assign(vehicle="g", position_m=lambda f: f.position_m - 60)
    mergers = extract(pd.concat([record, behind]), SITE).mergers
    assert mergers[["stage_1", "stage_2"]].to_numpy().tolist() == [["observed", "forced"]]


def test_a_follower_whose_track_ends_close_behind_has_not_passed():
    record = scene(m=(990, 10, "RRRRRTT"), f=(985, 10, "TTT"), far=(800, 10, "TTTTTTT"))
    assert extract(record, SITE).mergers.stage_1.tolist() == ["lost"]


def test_a_follower_that_is_ahead_for_one_noisy_sample_has_not_passed():
    record = scene(0.1, m=(990, 10, "R" * 50 + "T" * 20), f=(989.5, 10, "T" * 70))
    record.loc[(record.vehicle == "f") & (record.time_s == 3), "position_m"] += 1
    assert outcomes(record) == ["merge/stay"]


def test_one_stray_label_is_no_yield():
    result = extract(TRACKS / "flicker.csv", "ngsim-i-80")
    assert result.merges.observed.tolist() == ["merge/stay"]
    assert result.summary["stray_labels"] == 1 and "stray lane label was corrected: 1" in repr(result)


# In this record 1 is the merger, 2 to 4 follow it, and 5 is in the passing lane. Stage 1 is played at 1 s.
STRAYS = {
    "the follower seems to yield": (2, 3, "P"),
    "the follower seems to be elsewhere at the game": (2, 1, "P"),
    "the follower seems to be on the ramp at the game": (2, 1, "R"),
    "the follower seems to be on an unlisted lane at the game": (2, 1, "?"),
    "the merger seems to merge": (1, 3, "T"),
    "the merger seems to merge at the nose": (1, 1, "T"),
    "the merger seems to cross two lanes": (1, 3, "P"),
    "the passer seems to be a follower": (5, 1, "T"),
    "the passer seems to be further out": (5, 1, "O"),
    "a later follower seems to be the passer": (3, 1, "P"),
}


@pytest.mark.parametrize(("step", "samples"), [(0.04, 1), (0.04, 20), (0.1, 3), (0.5, 1)])
@pytest.mark.parametrize("stray", STRAYS)
def test_a_stray_label_on_any_vehicle_changes_nothing(stray, step, samples):
    vehicle, time, lane = STRAYS[stray]
    clean = two_games_at(step)
    record = clean.copy()
    rows = record.index[(record.vehicle == vehicle) & (record.time_s >= time)][:samples]
    record.loc[rows, "lane"] = lane
    found, expected = extract(record, SITE), extract(clean, SITE)
    assert expected.merges.observed.tolist() == ["wait/stay", "merge/yield"]
    pd.testing.assert_frame_equal(found.merges, expected.merges)
    pd.testing.assert_frame_equal(found.mergers, expected.mergers)


@pytest.mark.parametrize(("vehicle", "lane"), [(1, "T"), (2, "R")])
def test_a_stray_first_label_neither_hides_a_merger_nor_makes_one(vehicle, lane):
    record = two_games_at(0.1)
    record.loc[(record.vehicle == vehicle) & (record.time_s == 0), "lane"] = lane
    assert extract(record, SITE).mergers.merger.tolist() == [1]


@pytest.mark.parametrize("lane", ["R", "T"])
def test_a_vehicle_that_strays_in_from_an_unlisted_lane_takes_no_part(lane):
    clean = two_games_at(0.1)
    visitor = scene(0.1, visitor=(980, 15, "?" * 10 + lane + "?" * 10))
    found = extract(pd.concat([visitor.assign(vehicle=9), clean]), SITE)
    pd.testing.assert_frame_equal(found.merges, extract(clean, SITE).merges)
    assert (len(found.mergers), found.stray_labels, found.warnings) == (1, 1, [])


def test_outcomes_survive_a_wrong_label_in_every_tenth_sample():
    record = two_games_at(0.04)
    wrong = record.groupby("vehicle").cumcount() % 10 == 5
    record.loc[wrong, "lane"] = record.lane[wrong].map({"R": "T", "T": "P", "P": "T"})
    assert outcomes(record) == ["wait/stay", "merge/yield"]


@pytest.mark.parametrize(("samples", "outcome"), [(9, "merge/stay"), (10, "merge/yield")])
def test_a_visit_to_the_passing_lane_counts_if_it_lasts_a_second(samples, outcome):
    follower = ("T" * 15 + "P" * samples).ljust(60, "T")
    assert outcomes(scene(0.1, m=(990, 10, "R" * 40 + "T" * 20), f=(950, 10, follower))) == [outcome]


def test_a_quick_sweep_across_two_lanes_is_kept():
    record = scene(0.1, m=(990, 10, "R" * 30 + "TTT" + "P" * 20), f=(950, 10, "T" * 53))
    result = extract(record, SITE)
    assert (result.stray_labels, result.mergers.merge_time_s.tolist()) == (0, [3])

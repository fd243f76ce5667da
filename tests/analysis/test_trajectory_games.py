import numpy as np
import pandas as pd
import pytest

from giveway import InputError, extract
from giveway.analysis.trajectories import gathering
from tests.analysis.scenes import SITE, scene, two_games

# These scenes are too bare to look like real records.
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_both_stages_match_a_calculation_by_hand():
    first, second = extract(two_games(), SITE).merges.to_dict("records")
    level = 21 / 5
    expected = {"merger": 1, "follower": 2, "time_s": 1, "position_m": 1000, "y2_m": 21, "y5_m": 77}
    expected |= {"tau_12": level, "tau_13": 12, "tau_25": 56 / 8, "lane_time": 14, "tau2_13": 12 - level}
    expected |= {"tau2_14": 20, "tau2_36": 20, "remaining_time": 14 - level, "ttc_cap": 20}
    assert {name: first[name] for name in expected} == pytest.approx(expected)
    expected = {"stage": 2, "follower": 3, "time_s": 6, "tau2_13": 7, "remaining_time": 9, "y4_m": 115}
    assert {name: second[name] for name in expected} == pytest.approx(expected)
    assert np.isnan(second["tau_12"])
    assert [(row["outcome"], row["observed"]) for row in (first, second)] == [
        ("wait/stay", "wait/stay"),
        ("merge/yield", "merge/yield"),
    ]


# The merger is at the nose in the second sample. The follower is level in the fourth, and ahead in the fifth.
@pytest.mark.parametrize(
    ("merger", "follower", "observed", "fates"),
    [
        ("RRTTTT", "TTTTTT", "merge/stay", ["observed", None]),
        ("RRTTTT", "TTPPPP", "merge/yield", ["observed", None]),
        ("RRTTTT", "TTTPPP", "merge/stay", ["observed", None]),
        ("RRRTTT", "TTPTTT", "merge/yield", ["observed", None]),
        ("RRRTTT", "TTTTTT", "merge/stay", ["observed", None]),
        ("RRRRTT", "TTTTTT", "wait/stay", ["observed", None]),
        ("RRRRTT", "TTPOOO", "merge/yield", ["observed", None]),
        ("RRRRRT", "TTPPPP", "wait/yield", ["observed", "no_follower"]),
        ("RRRRRT", "TTTT  ", "wait/stay", ["observed", "no_follower"]),
        ("RRRRRT", "TT?TTT", "wait/stay", ["observed", "no_follower"]),
        ("RTTTTT", "TTTTTT", "merge/stay", ["observed", None]),
        ("RTTTTT", "TTPPPP", "merge/yield", ["observed", None]),
        ("RRR", "TTT", None, ["unsettled", None]),
        ("RRRRRT", "TT    ", None, ["lost", None]),
        ("RR   T", "TTTTTT", None, ["lost", None]),
    ],
)
def test_what_the_camera_sees(merger, follower, observed, fates):
    result = extract(scene(m=(990, 10, merger), f=(930, 30, follower)), SITE)
    assert result.merges.observed.fillna("").tolist() == [observed or ""]
    assert result.merges.time_s.tolist() == [1]
    assert result.mergers[["stage_1", "stage_2"]].fillna("").iloc[0].tolist() == [f or "" for f in fates]


def test_a_merger_never_sampled_on_the_lane_is_not_its_own_follower():
    result = extract(scene(m=(995, 10, "RTT"), f=(930, 30, "TTT")), SITE)
    assert result.merges[["follower", "y2_m", "lane_time"]].to_numpy().tolist() == [["f", 45, 20]]
    assert result.summary["merged_at_the_nose"] == 1


def test_a_level_vehicle_is_the_follower():
    merges = extract(scene(m=(990, 10, "RRRT"), f=(980, 20, "TTTT")), SITE).merges
    assert merges[["tau_12", "observed"]].to_numpy().tolist() == [[0, "wait/stay"]]


def test_every_merger_is_accounted_for():
    frame = scene(
        short_of_nose=(500, 10, "RRRR"),
        past_nose=(1100, 10, "RRTT"),
        merged_early=(980, 10, "RPPP"),
        left_site=(995, 10, "RRR?"),
        forced=(999.95, 0.05, "RRRR"),
        no_follower=(990, 10, "RRPP"),
        not_a_merger=(1050, 10, "TRRT"),
    )
    result = extract(frame, SITE)
    assert result.merges.empty
    assert result.mergers.merger.tolist() == result.mergers.stage_1.tolist()
    assert result.summary["stage_1"] == {"observed": 0, "left_out": dict.fromkeys(result.mergers.merger, 1)}
    assert (result.summary["mergers"], result.summary["merged"]) == (6, 3)


def test_a_track_that_starts_at_the_nose_plays():
    frame = scene(step=0.1, m=(1004, 10, " RRT"), f=(900, 20, "TTTT"))
    assert extract(frame, SITE).merges.observed.tolist() == ["merge/stay"]


def test_row_order_repeated_rows_and_missing_speeds_change_nothing():
    frame = two_games()
    jumbled = pd.concat([frame, frame[::3]]).sample(frac=1, random_state=1).drop(columns="speed_ms")
    pd.testing.assert_frame_equal(extract(jumbled, SITE).merges, extract(frame, SITE).merges)


def test_replicates_are_kept_apart():
    frame = two_games()
    runs = pd.concat([frame.assign(replicate=3), frame.assign(replicate=4, position_m=frame.position_m + 1)])
    assert extract(runs, SITE).merges.merger.tolist() == ["3:1", "3:1", "4:1", "4:1"]
    with pytest.raises(InputError, match="vehicle 1 is in two places at 0 s"):
        extract(runs.drop(columns="replicate"), SITE)


def test_the_cap_can_be_replaced():
    merges = extract(two_games(), SITE, ttc_cap_s=10).merges
    assert merges.loc[0, ["tau_13", "ttc_cap"]].tolist() == [10, 10]
    with pytest.raises(InputError, match="ttc_cap_s is 0"):
        extract(two_games(), SITE, ttc_cap_s=0)


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        ({"speed_ms": lambda f: f.speed_ms * 3.6}, "0.278 times the recorded speeds"),
        ({"position_m": lambda f: f.position_m % 1000}, "Check offsets_m"),
        ({"position_m": lambda f: -f.position_m}, "must rise"),
        ({"position_m": lambda f: f.position_m - 500}, "outside the acceleration lane"),
        ({"time_s": lambda f: f.time_s + f.vehicle / 10}, "same instants"),
        ({"time_s": lambda f: f.time_s * 5}, "5 s apart"),
        ({"lane": lambda f: f.lane.replace("P", "Q")}, "No sample is in the passing lane"),
        ({"vehicle": lambda f: f.index}, "No vehicle has two samples"),
    ],
)
def test_a_site_that_does_not_fit_gets_a_warning(change, warning):
    assert extract(two_games(), SITE).warnings == []
    with pytest.warns(UserWarning) as given:
        kept = extract(two_games().assign(**change), SITE).warnings
    assert warning in " ".join(kept)
    assert [str(each.message) for each in given] == kept


def test_too_many_samples_are_refused(monkeypatch):
    monkeypatch.setattr(gathering, "MAX_SAMPLES", 49)
    with pytest.raises(InputError, match="over 49 samples"):
        extract(two_games(), SITE)


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        ({"lanes": {"ramp": "R", "travel": "P", "passing": "T"}}, "order of [lanes]"),
        ({"lanes": {"ramp": "R", "travel": "T", "passing": ["P", "uper"]}}, "Did you mean upper"),
        ({"end_m": 22_000}, "far beyond the last sample"),
    ],
)
def test_a_slip_in_the_site_file_gets_a_warning(change, warning):
    record = two_games()
    record = pd.concat([record, record.tail(1).assign(vehicle=99, lane="upper")])
    assert extract(record, SITE).warnings == []
    assert warning in " ".join(extract(record, SITE | change).warnings)

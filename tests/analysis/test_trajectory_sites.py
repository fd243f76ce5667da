"""Sites against their records: small synthetic files in the form of real ones, and streams of traffic."""

from pathlib import Path

import numpy as np
import pytest

from giveway import InputError, extract
from tests.analysis.scenes import SITE, platoons, scene

CASES = Path(__file__).parents[1] / "cases"
SPREAD = np.linspace(1012, 1152, 15)
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def case(record, site=None):
    return extract(CASES / record, site or (CASES / record).with_name("site.toml"), progress=False)


def said(record, site=SITE):
    return " ".join(extract(record, site, progress=False).warnings)


@pytest.mark.parametrize(
    ("record", "site", "follower"),
    [
        ("i80-late-label/i80.txt", "ngsim-i-80", 2),
        ("i80-nose/i80.txt", "ngsim-i-80", 12),
        ("old-vissim/ramp.fzp", None, 2),
        ("empty-speed/tracks.csv", None, 2),
        ("unused-lane/run.fzp", None, 2),
    ],
)
def test_an_ordinary_file_gives_its_one_merge(record, site, follower):
    result = case(record, site)
    assert result.merges[["observed", "follower"]].to_numpy().tolist() == [["merge/stay", follower]]
    assert (len(result.mergers), result.warnings) == (1, [])


def test_a_follower_on_an_unlisted_junction_lane_is_found_and_the_lane_named():
    result = case("junction-lane/fcd.csv")
    assert result.merges[["follower", "y2_m"]].to_numpy().tolist() == [["near", 5]]
    (warning,) = result.warnings
    assert "unlisted lanes, where they are missed: :merge_0_0" in warning


def test_a_follower_with_a_few_samples_missing_is_found():
    frame = scene(0.5, m=(990, 10, "RRRRTT"), near=(985, 10, "T   TT"), far=(900, 10, "TTTTTT"))
    assert extract(frame, SITE).merges[["follower", "y2_m"]].to_numpy().tolist() == [["near", 5]]


def test_a_misspelt_lane_is_quoted_as_typed():
    frame = platoons(SPREAD[:2]).replace({"lane": {"P": "Outer-2"}})
    site = SITE | {"lanes": {"ramp": "R", "travel": "T", "passing": "Outr-2"}}
    assert "lane Outr-2 has no samples. Did you mean Outer-2" in said(frame, site)


def test_one_lane_under_two_spellings_is_refused():
    with pytest.raises(InputError, match="R and r are one lane"):
        extract(platoons([1050]), SITE | {"lanes": {"ramp": "R", "travel": "r"}})


def test_a_site_that_fits_gets_a_proposal_and_no_warning():
    result = extract(platoons(SPREAD), SITE)
    assert (result.warnings, result.proposed) == ([], {"nose_m": 1015, "end_m": 1171})
    assert extract(platoons(SPREAD[:4]), SITE).proposed is None


@pytest.mark.parametrize(
    ("places", "warning"),
    [
        ([*SPREAD[:5], *[1203, 1208] * 3], "6 of 11 merges are forced"),
        ([*SPREAD[:5], *[1102] * 6], "6 of 11 merges pile up at 1,105 m. If lane labels"),
        ([*SPREAD[2:7], *[1002] * 6], "6 of 11 merges pile up at 1,005 m. That is the nose"),
        ([*SPREAD, 960, 970], "2 of 17 merges lie outside the acceleration lane: 2 before"),
        ([*SPREAD, 1250, 1260], "and 2 past end_m"),
        (SPREAD[5:], "Hardly any vehicle merges in the first 64 m"),
    ],
)
def test_merges_that_do_not_fit_the_site_get_a_warning(places, warning):
    found = said(platoons(places))
    assert warning in found and "The merges suggest nose_m" in found


@pytest.mark.parametrize(
    ("kept", "warning"),
    [
        ("position_m >= 1000", "first seen in the travel lane near or past the nose"),
        ("position_m < 1000", "15 of 15 mergers are left out"),
        ("position_m < 990 or position_m > 1200", "its track or the follower's breaks off"),
        ("lane != 'T' or position_m >= 1000", "mergers or followers are missed"),
        ("vehicle.str.startswith('f') or vehicle.str.startswith('p') or lane == 'R'", "without merging"),
    ],
)
def test_a_filtered_record_gets_a_warning(kept, warning):
    assert warning in said(platoons(SPREAD).query(kept, engine="python"))


def test_an_unlisted_lane_into_which_followers_yield_is_named():
    frame = platoons(SPREAD)
    frame.loc[(frame.vehicle == "f3") & (frame.position_m > 1010), "lane"] = "P"
    assert "missed: P." in said(frame, SITE | {"lanes": {"ramp": "R", "travel": "T"}})


def test_a_wrong_offset_is_seen_where_vehicles_change_lane():
    assert "Check offsets_m" in said(platoons(SPREAD), SITE | {"offsets_m": {"R": -30}})


def test_wrong_units_are_seen_when_speeds_are_derived():
    frame = platoons(SPREAD[:2]).drop(columns="speed_ms")
    assert "No vehicle is faster than 2 m/s" in said(frame.assign(time_s=frame.time_s * 25))
    assert "Half the speeds are over 100 m/s" in said(frame.assign(time_s=frame.time_s / 10))


def test_a_record_cut_between_rows_gets_a_warning_and_no_wrong_outcome():
    frame = platoons(SPREAD)
    whole = frame[frame.time_s <= 81]
    assert said(whole) == ""
    assert "cut short" in said(whole[:-4])
    assert "cut short" in said(frame.sort_values(["vehicle", "time_s"])[:-60])
    # The follower's last row is lost, but that does not show that it drove past.
    close = scene(m=(990, 10, "RRRR"), f=(988, 10, "TTT"), far=(1300, 10, "TTTT"))
    assert extract(close, SITE).mergers.stage_1.tolist() == ["unsettled"]

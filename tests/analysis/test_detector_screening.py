"""Faults, wrong units and incidents are found, and sound data are left alone."""

import numpy as np
import pandas as pd
import pytest

from giveway import InputError
from giveway.analysis.detectors.record import read_record
from giveway.analysis.detectors.screening import screen
from giveway.scenarios.reading.corridor import load_corridor
from tests.analysis.corridors import CASES, corridor

DAY = corridor(peak=4900)
AT = DAY.position_m == 3000


def screened(*tables, **keys):
    site = load_corridor(keys)
    return screen(read_record(tables, site), site)


def changed(column, values, where=AT):
    return DAY.assign(**{column: DAY[column].mask(where, values)})


@pytest.mark.parametrize("options", [{"peak": 4900}, {"peak": 3000}, {"peak": 5100, "ramp": 1500, "seed": 2}])
def test_sound_data_are_left_alone(options):
    found = screened(corridor(**options))
    assert (found.faulty, found.events, found.notes) == ({}, [], [])


@pytest.mark.parametrize(
    ("table", "reason"),
    [
        (changed("flow_vph", DAY.flow_vph * 0.6), "counts 60%"),
        (changed("flow_vph", DAY.flow_vph * 1.15), "counts 115%"),
        (changed("flow_vph", DAY.flow_vph * (0.85 + 0.3 * (DAY.from_s > 27000))), "drift"),
        (changed("speed_kmh", DAY.speed_kmh / 1.609), "speeds are 62%"),
        (changed("flow_vph", 3000), "can be used"),
        (changed("flow_vph", 0), "can be used"),
    ],
)
def test_a_faulty_station_is_named_and_left_out(table, reason):
    found = screened(table)
    assert list(found.faulty) == ["3000"] and reason in found.faulty["3000"]
    assert 3000 not in found.stations.position_m


def test_the_site_can_trust_or_ignore_a_station():
    assert list(screened(changed("flow_vph", DAY.flow_vph * 0.6), trust=[3000], ignore=[500]).faulty) == [
        "500"
    ]
    with pytest.raises(InputError, match="ignore names 501"):
        screened(DAY, ignore=[501])


def test_only_the_stuck_spell_is_left_out():
    found = screened(changed("flow_vph", 3000, AT & DAY.from_s.between(22500, 24900)))
    assert not found.faulty and "stuck from 06:15 to 07:00" in found.notes[0]
    assert np.isnan(found.days[0].flow_vph).sum() == 9


@pytest.mark.parametrize(
    ("column", "factor", "cause"),
    [
        ("speed_kmh", 1 / 1.609, "mph read as km/h"),
        ("speed_kmh", 1 / 3.6, "m/s read as km/h"),
        ("speed_kmh", 1.609, "km/h read as mph"),
        ("flow_vph", 1 / 12, "counts in each period"),
        ("flow_vph", 1 / 3, "one lane's read as totals"),
        ("flow_vph", 12, "veh/h read as counts"),
        ("position_m", 1 / 1000, "km or miles read as metres"),
        ("position_m", -1, "direction of travel looks reversed"),
    ],
)
def test_a_wrong_unit_or_direction_is_named(column, factor, cause):
    with pytest.raises(InputError, match=cause):
        screened(DAY.assign(**{column: DAY[column] * factor}))


def test_a_slow_road_can_be_vouched_for():
    assert len(screened(DAY.assign(speed_kmh=DAY.speed_kmh * 0.6), check=False).days) == 1


def test_a_day_with_an_incident_is_flagged_and_left_out_unless_it_is_the_only_one():
    blocked = corridor(seed=1, peak=4900, blocked=(13, 50, 85))
    found = screened(DAY, blocked)
    assert [(event.day, event.incident) for event in found.events] == [("day-2", True)]
    assert "station 3000" in found.events[0].text
    assert [day.name for day in found.days] == ["day-1"]
    assert len(screened(DAY, blocked, keep_incidents=True).days) == 2
    assert screened(blocked).events[0].incident and len(screened(blocked).days) == 1


def test_a_sound_station_with_a_gap_is_kept():
    assert screened(*sorted((CASES / "gap").iterdir())).faulty == {}


@pytest.mark.parametrize("gap", [(22200, 23100), (22800, 24600), (21600, 22200)])
def test_a_gap_while_the_flow_changes_fast_is_not_drift(gap):
    rising = corridor(peak=3000, hours=1.5)
    rising["flow_vph"] *= np.interp(rising.from_s, [21600, 22800, 24000, 25200], [0.4, 1.6, 0.5, 1.6])
    missing = (rising.position_m == 3000) & rising.from_s.between(*gap)
    assert screened(rising[~missing], check=False).faulty == {}


def test_a_lane_that_misses_the_peak_is_made_up_in_full():
    lanes = pd.concat(DAY.assign(lane=lane, flow_vph=DAY.flow_vph / 3) for lane in range(3))
    missing = (lanes.position_m == 500) & (lanes.lane == 0) & lanes.from_s.between(24000, 28500)
    np.testing.assert_allclose(screened(lanes[~missing]).days[0].flow_vph, screened(DAY).days[0].flow_vph)


def test_a_second_queue_that_comes_and_goes_does_not_hide_the_direction():
    flickers = (DAY.position_m == 6000) & (DAY.from_s % 600 == 0)
    two_queues = DAY.assign(speed_kmh=DAY.speed_kmh.mask(flickers, 40))
    assert len(screened(two_queues).days) == 1
    with pytest.raises(InputError, match="looks reversed"):
        screened(two_queues.assign(position_m=-DAY.position_m))


@pytest.mark.parametrize("hours", ["06:00-06:30", "06:00-08:00"])
@pytest.mark.parametrize("factor", [0.15, 0.4])
def test_a_station_that_counts_far_too_little_is_left_out_in_any_window(hours, factor):
    found = screened(changed("flow_vph", DAY.flow_vph * factor), hours=hours)
    assert list(found.faulty) == ["3000"] and f"counts {factor:.0%}" in found.faulty["3000"]

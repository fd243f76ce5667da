import re
import tomllib

import pytest

import giveway
from giveway.scenarios.reading.effect import idle_settings, roundings, set_aside
from giveway.scenarios.reading.loader import bundled, to_toml, without_sweep

ROAD = {
    "time": {"warmup": 600, "steps": 1800},
    "road": {"length_m": 4500, "speed_limit_kmh": 108},
    "traffic": {"flow_vph": 3000},
}
RAMP = {"ramps.0.nose_m": 1500}
ALINEA = RAMP | {"ramps.0.meter.control": "alinea"}
EXACT = {"lattice.speeds": "exact"}
OWN_WAYS = [{"name": "a", "merge": "always", "give_way": "never"}]
PEAK = [{"time_s": 0, "factor": 1}, {"time_s": 7200, "factor": 2}]
ZONE = {"from_m": 900, "to_m": 1500, "speed_limit_kmh": 54}

# Overrides, and the words of the one remark that they earn
SLIPS = [
    ({"road.speed_limit_kmh": 180}, "road.speed_limit_kmh = 180 is 135 km/h"),
    ({"road.speed_limit_kmh": 40}, "road.speed_limit_kmh = 40 is 27 km/h"),
    ({"road.speed_limits_kmh": [100, 110]}, "[100, 110] are all 108 km/h"),
    ({"road.speed_limits_kmh": [108, 200]}, "road.speed_limits_kmh.1 = 200 is 135"),
    ({"driving.vmax": 8}, "driving.vmax = 8 is never reached"),
    (EXACT | {"driving.vmax": 4, "driving.speed_spread": 0.1}, "Set driving.vmax = 5"),
    ({"slow_zones": [ZONE | {"speed_limit_kmh": 120}]}, "slow_zones.0 has no effect: its limit is 108"),
    (
        {"slow_zones": [ZONE, ZONE | {"speed_limit_kmh": 81}]},
        "slow_zones.1 has no effect: slow_zones.0 covers",
    ),
    (
        {"preset": "motorway", "slow_zones": [ZONE | {"to_m": 3000}], "detectors": [{"position_m": 910}]},
        "detectors.0 lies at the start of a lower limit",
    ),
    (
        {"road": {"boundary": "ring", "cells": 100}, "traffic": {"cooperators": 0.995}},
        "traffic.cooperators = 0.995 gives D none of the ring's 40 vehicles",
    ),
    ({"ramps": [{"meter": {"rate_vph": 2400}}]}, "ramps.0.meter.rate_vph = 2400 may not be met"),
    ({"ramps": [{}], "closures": [{"from_m": 900, "to_m": 1300}]}, "closures.0 covers the end of ramps.0"),
    ({"sections": [ZONE | {"speed_limit_kmh": 100}]}, "sections.0.speed_limit_kmh = 100 has no effect"),
    ({"sections": [{"from_m": 900}]}, "sections.0 has no effect"),
    ({"classes": [{"top_speed_kmh": 100}]}, "classes.0.top_speed_kmh = 100 has no effect"),
    ({"road.far_end": [{"time_s": 0, "speed_kmh": 120}]}, "road.far_end has no effect"),
    ({"traffic.demand": PEAK}, "traffic.demand has a point at 7200 s, outside the run (-600 to 1800 s)"),
    (RAMP | {"ramps.0.demand": PEAK}, "ramps.0.demand has a point at 7200 s"),
    ({"road.lanes": 1, "traffic.cooperators": 0.2}, "traffic.cooperators = 0.2 has no effect: on one lane"),
    ({"road.lanes": 1, "driving.p_lane_change": 0.2}, "driving.p_lane_change = 0.2 has no effect"),
    ({"driving.model": "nasch", "driving.lookahead": 3}, "driving.lookahead = 3 has no effect"),
    ({"driving.lookahead": 1, "driving.r": 0.5}, "driving.r = 0.5 has no effect"),
    ({"driving.queued_after_s": 9, "driving.p2_queued": 0.99}, "driving.queued_after_s = 9 has no effect"),
    ({"driving.free_gap": 0, "driving.p3": 0.5}, "driving.p3 = 0.5 has no effect"),
    (
        RAMP | {"ramps.0.meter.target_occupancy": 0.2},
        "target_occupancy = 0.2 has no effect: the meter is fixed",
    ),
    (RAMP | {"ramps.0.meter.rate_vph": 4000}, "rate_vph = 4000 has no effect"),
    (ALINEA | {"ramps.0.meter.rate_vph": 100}, "rate_vph = 100 is outside min_rate_vph"),
    (ALINEA | {"ramps.0.meter.interval_s": 3600}, "the rate never changes"),
    (ALINEA | {"ramps.0.flow_vph": 0}, "ramps.0.meter has no effect"),
    (RAMP | {"ramps.0.approach_m": 3000}, "ramps.0.approach_m = 3000 is cut to 1500 m"),
    (RAMP | {"ramps.0.length_m": 10}, "ramps.0.length_m = 10 is 7.5 m"),
    (RAMP | {"ramps.0.game.g": [1] * 7}, "the two-gap model has no use for it"),
    (
        {"ramps": [{"game": {"preset": "printed", "a": [1] * 5, "b": [1] * 7}}]},
        "preset = printed has no effect",
    ),
    (RAMP | {"ramps.0.game.equilibrium": "mixed", "strategies": OWN_WAYS}, "has its own merge and give_way"),
    (RAMP | {"measure.close_ttc_s": 30}, "every merge is close"),
    ({"measure.close_ttc_s": 2}, "the road has no ramp"),
    ({"strategies": [{"name": "a", "merge": "always"}]}, "strategies.0.merge = always has no effect"),
    ({"strategies": [{"name": "a", "leaving": "early"}]}, "no closure or exit"),
    ({"exits": [{"nose_m": 600, "warning_m": 1500}]}, "exits.0.warning_m = 1500 is cut to 600 m"),
    ({"exits": [{"share": 0, "capacity_vph": 500}]}, "the exit's share is 0"),
    ({"closures": [{"from_m": 300, "warning_m": 900}]}, "cut to 300 m by the start of the road"),
    (
        {"closures": [{"to_m": 1800}, {"from_m": 2100, "warning_m": 900}]},
        "cut to 300 m by the closure before",
    ),
    ({"closures": [{"from_s": 2000}]}, "closures.0 has no effect: its time lies outside"),
    ({"closures": [{"to_s": 0}]}, "before measurement begins"),
    ({"closures": [{"to_s": 5000}]}, "never lifted"),
    ({"initial": [{"density_vpkm": 30}]}, "before a warm-up of 600 s"),
    ({"detectors": [{"interval_s": 3600}]}, "detectors.0.interval_s = 3600 is cut to the 1800 s"),
    ({"sweep.road.speed_limit_kmh": [54, 70, 80, 90]}, "70, 80 and 90 all give the same runs. In effect"),
    ({"sweep.road.speed_limit_kmh": [108, 160]}, "In the sweep, road.speed_limit_kmh = 160 is 135"),
    (RAMP | {"sweep.ramps.nose_m": [1500, 1502, 1600]}, "1500 and 1502 both give the same runs"),
    (
        {"road.lanes": 1, "sweep.traffic.cooperators": [0, 1]},
        "both give the same runs. traffic.cooperators has",
    ),
    (RAMP | {"sweep.ramps.0.meter.gain_vph": [10, 70]}, "the meter is fixed"),
    (RAMP | {"ramps.0.meter.gain_vph": 9, "sweep.traffic.flow_vph": [1, 2]}, "gain_vph = 9 has no effect"),
]
FINE = [
    {},
    {"preset": "motorway"} | ALINEA,
    {"traffic.cooperators": 0, "closures": [{"warning_m": 300}]},
    {"traffic.demand": [{"time_s": 0, "factor": 2}, {"time_s": 9000, "factor": 2}]},
    ALINEA | {"ramps.0.meter.gain_vph": 9, "ramps.0.meter.control": "none"},
    RAMP | {"ramps.0.meter.rate_vph": 10},
    EXACT | {"sweep.road.speed_limit_kmh": [70, 80, 90]},
    {"sweep.road.lanes": [1, 2], "sweep.traffic.cooperators": [0, 1]},
    RAMP | {"ramps.0.meter.gain_vph": 9, "sweep.ramps.0.meter.control": ["fixed", "alinea"]},
    {"road.speed_limit_kmh": 81, "sweep.lattice.speeds": ["rounded", "exact"], "slow_zones": [ZONE]},
]


@pytest.mark.parametrize(("overrides", "words"), SLIPS, ids=[words for _, words in SLIPS])
def test_a_setting_that_does_not_do_what_it_says_is_named(overrides, words):
    (remark,) = idle_settings(giveway.load(ROAD, overrides))
    assert words in remark


def saved(scenario):
    return tomllib.loads(to_toml(scenario))


@pytest.mark.parametrize("overrides", FINE, ids=str)
def test_ordinary_use_earns_no_remark(overrides):
    scenario = giveway.load(ROAD, overrides)
    assert idle_settings(scenario) == idle_settings(giveway.load(saved(scenario))) == []


@pytest.mark.parametrize("name", bundled())
def test_a_bundled_scenario_earns_no_remark(name):
    for scenario in (giveway.load(name), giveway.load(saved(giveway.load(name)))):
        assert idle_settings(scenario) == idle_settings(without_sweep(scenario)) == []
        assert set_aside(scenario, [], "run") == []


def test_a_share_that_another_key_overrides_is_named():
    both = [{"name": "a", "share": 0.5, "lane_change": "never"}, {"name": "b"}]
    scenario = giveway.load(ROAD | {"strategies": both}, {"traffic.shares": [0.2, 0.8]})
    assert idle_settings(scenario) == [
        "strategies.0.share = 0.5 is 0.2 in effect, because traffic.shares overrides it."
    ]


def test_a_preset_that_is_wholly_overridden_is_named():
    paper = saved(giveway.load(ROAD))
    assert "preset = motorway is overridden" in idle_settings(giveway.load(paper | {"preset": "motorway"}))[0]


def test_swept_values_are_listed_as_they_are_in_effect():
    lines = roundings(giveway.load(ROAD, {"sweep.road.speed_limit_kmh": [54, 60]}))
    assert lines == ["road.speed_limit_kmh = 60 is 54 km/h (2 cells a step)"]


def test_a_sweep_that_run_leaves_at_a_default_is_named():
    scenario = giveway.load(ROAD | {"sweep": {"traffic.cooperators": [0, 1]}})
    assert "leaves traffic.cooperators at the default" in set_aside(scenario, [], "run")[0]
    assert set_aside(giveway.load("ring"), ["sweep.seed"], "run")


# Without these two keys their defaults would apply, which do have an effect.
REMOVABLE = [
    o for o, words in SLIPS if "no effect" in words and not re.search("sweep|rate_vph|printed", str(o))
]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("overrides", REMOVABLE)
def test_what_is_said_to_have_no_effect_has_none_on_the_engine(overrides):
    scenario = giveway.load(ROAD, overrides | {"time.warmup": 0, "time.steps": 300})
    without = giveway.load(scenario, {idle_settings(scenario)[0].split()[0]: None})
    one, other = (giveway.run(each).summary for each in (scenario, without))
    assert (one["flux"], one["delay_s"]) == (other["flux"], other["delay_s"])

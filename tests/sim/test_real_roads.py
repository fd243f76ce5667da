"""Scale, exits, sections and the measures that rank designs, each on a road built to show it."""

import math

import numpy as np
import pandas as pd
import pytest

import giveway
from giveway.sim.recording import tables
from giveway.sim.running.simulation import Simulation

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
MOTORWAY = {"preset": "motorway", "road": {"lanes": 3, "length_m": 3000}}
STEADY = {"p1": 1, "p2": 1, "p3": 1, "p4": 1}


def run(scenario, overrides=None):
    return giveway.run(scenario, overrides, progress=False)


def traced(scenario, overrides=None):
    simulation, pieces = Simulation(giveway.load(scenario, overrides), samples=True), []
    for _ in simulation.run():
        samples = simulation.extras.logs.samples[: simulation.extras.counts["samples"]]
        pieces.append(tables.trajectories(simulation.plan, 0, samples.copy()))
        simulation.extras.counts["samples"] = 0
    return simulation.measures(), pd.concat(pieces, ignore_index=True)


def is_poisson(count, mean):
    return abs(count - mean) < 4 * math.sqrt(mean)


@pytest.mark.parametrize(("cell_m", "step_s"), [(7.5, 1), (7.5, 1.37), (5, 0.7)])
@pytest.mark.parametrize("limit", [70, 80, 90])
def test_a_lone_driver_meets_any_limit_and_has_no_delay(cell_m, step_s, limit):
    scenario = {
        "lattice": {"cell_m": cell_m, "step_s": step_s, "speeds": "exact"},
        "road": {"lanes": 1, "cells": 200, "boundary": "ring", "speed_limit_kmh": limit},
        "traffic": {"density": 1 / 200},
        "driving": STEADY,
        "time": {"warmup_s": 60, "duration_s": 3600},
    }
    for journeys in (False, True):
        found = run(scenario, {"measure.journeys": journeys}).summary
        assert found["speed_kmh"] == pytest.approx(limit, abs=0.1)  # limits are held to 1/256 of a cell
        assert found["vehicle_hours"] == pytest.approx(1, abs=step_s / 3600)
        assert found["total_delay_vh"] == pytest.approx(0, abs=2 * step_s / 3600)
        assert (found["congested_length_m"], found["breakdown"]) == (0, 0)


@pytest.mark.parametrize("step_s", [0.7, 1.37])
def test_flows_meters_and_intervals_keep_their_units(step_s):
    ramp = {"nose_m": 1000, "flow_vph": 900, "meter": {"rate_vph": 600}}
    loops = [{"position_m": 500, "interval_s": 30}]
    result = run(MOTORWAY | {"lattice": {"step_s": step_s}, "ramps": [ramp], "detectors": loops})
    readings = result.detectors
    assert readings["to_s"].unique().tolist() == list(range(30, 3601, 30))
    assert readings["flow_vph"].to_numpy() == pytest.approx(readings["count"].to_numpy() * 120)
    assert is_poisson(readings["count"].sum(), 3000)
    assert abs(result.summary["merged"] - 600) <= 3  # those on the acceleration lane at either end
    assert 3590 < result.mergers["time_s"].max() < 3600 + step_s


def test_an_exit_takes_its_share_of_whoever_passes_and_that_may_vary():
    later = [{"time_s": 1800, "factor": 0}, {"time_s": 1801, "factor": 1}]
    exits = [{"nose_m": 2500, "share": 0.5, "demand": later}, {"nose_m": 2000, "share": 0.2}]
    _, moves = traced(MOTORWAY | {"ramps": [{"nose_m": 1000}], "exits": exits})
    ends = moves.groupby("vehicle").agg(
        lane=("lane", "last"), time=("time_s", "last"), first=("lane", "first")
    )
    done = ends[ends["time"] < 3500]
    for lane, share, who in [
        (-3, 0.2, done),
        (-3, 0.2, done[done["first"] == -1]),
        (-2, 0.5, done[(done["time"] > 1900) & (done["lane"] != -3)]),
    ]:
        assert abs((who["lane"] == lane).mean() - share) < 4 * math.sqrt(share * (1 - share) / len(who))
    assert not (done[done["time"] < 1800]["lane"] == -2).any()


def test_cooperators_move_over_for_an_exit_earlier_than_defectors():
    _, moves = traced(MOTORWAY | {"exits": [{"nose_m": 2500, "share": 0.2}]})
    leavers = moves[moves["vehicle"].isin(moves[moves["lane"] < 0]["vehicle"])]
    midway = leavers[leavers["position_m"].between(1900, 2100)].groupby("vehicle").first()
    over = (midway["lane"] == 0).groupby(midway["strategy"], observed=True)
    assert over.mean()["C"] - over.mean()["D"] > 4 * math.hypot(*over.sem())


def test_an_exits_capacity_holds_and_its_queue_reaches_the_road():
    road = MOTORWAY | {"exits": [{"nose_m": 2500, "share": 0.3}]}
    free, held = run(road).summary, run(road, {"exits.0.capacity_vph": 600}).summary
    assert abs(held["took_exit"] - 600) <= 1
    assert (free["breakdown"], held["breakdown"]) == (0, 1)


def test_an_incident_blocks_the_road_for_its_time_only():
    closures = [{"lane": lane, "from_m": 2000, "to_m": 2050, "from_s": 600, "to_s": 900} for lane in range(3)]
    result = run(MOTORWAY | {"closures": closures, "detectors": [{"position_m": 2100, "interval_s": 30}]})
    counts = result.detectors.groupby("from_s")["count"].sum()
    assert counts.loc[630:870].sum() == 0
    assert counts.drop(range(600, 930, 30)).min() > 0
    # A queue that fills at the arrival rate for 300 s loses at least this much.
    assert result.summary["total_delay_vh"] > 0.8 * 3000 * (300 / 3600) ** 2 / 2


def test_a_barred_lane_is_used_only_to_get_round_a_closure():
    classes = [{"name": "car", "share": 0.7}, {"name": "lorry", "share": 0.3, "barred_lanes": [1]}]
    road = MOTORWAY | {"road": {"lanes": 2}, "traffic": {"flow_vph": 1200}, "classes": classes}
    for closures in ([], [{"lane": 0, "from_m": 1500, "to_m": 1700}]):
        _, moves = traced(road | {"closures": closures})
        barred = moves[(moves["vehicle_class"] == "lorry") & (moves["lane"] == 1)]["position_m"]
        assert len(barred) > 0 if closures else barred.empty
        assert barred.empty or (barred.min() > 850 and barred.median() < 1700)


def test_a_lane_may_begin_later():
    _, moves = traced(MOTORWAY | {"closures": [{"lane": 2, "from_m": 0, "to_m": 1500}]})
    outer = moves[moves["lane"] == 2]
    assert outer["position_m"].min() > 1490
    assert set(outer["strategy"]) == {"D"}


def test_a_section_sets_the_speed_and_the_far_end_follows_its_profile():
    far_end = [{"time_s": 1799, "speed_kmh": 200}, {"time_s": 1800, "speed_kmh": 40}]
    scenario = MOTORWAY | {
        "road": {"length_m": 3000, "far_end": far_end},
        "traffic": {"flow_vph": 300},
        "driving": STEADY | {"speed_spread": 0},
        "sections": [{"from_m": 500, "to_m": 2000, "speed_limit_kmh": 135}],
        "windows": [{"from_m": 700, "to_m": 1900}, {"from_m": 2880, "to_m": 2950, "from_s": 1810}],
    }
    windows = run(scenario).windows.groupby("window")[["flow_vph", "density_vpkm"]].sum()
    assert (windows["flow_vph"] / windows["density_vpkm"]).tolist() == pytest.approx([135, 40], abs=3)


def test_a_road_starts_as_given():
    initial = [{"to_m": 1500, "density_vpkm": 15}, {"from_m": 1500, "density_vpkm": 90, "speed_kmh": 0}]
    simulation = Simulation(giveway.load(MOTORWAY | {"initial": initial}))
    light, dense = np.split(simulation.lattice, [simulation.plan.initial[1].first], axis=1)
    assert abs(np.count_nonzero(light) - 15 * 1.5 * 3) <= 4
    assert abs(np.count_nonzero(dense) - 90 * 1.5 * 3) <= 4
    assert not (dense & 15).any()
    assert (light[light > 0] & 15).min() == math.floor(simulation.plan.lane_limits[0])


def test_designs_meet_the_same_arrivals_whatever_their_lanes():
    road = MOTORWAY | {"ramps": [{}]}
    assert len({run(road, {"road.lanes": lanes}).summary["generated"] for lanes in (1, 2, 4)}) == 1


def test_delay_and_congestion_agree_with_the_trajectories():
    road = {"road": {"length_m": 3900}, "traffic": {"flow_vph": 5000}, "time": {"warmup": 300, "steps": 600}}
    road["closures"] = [{"from_m": 3000}]
    found, moves = traced(road)
    hours = (len(moves) + found["entry_queue"] * 600) / 3600
    assert found["vehicle_hours"] == pytest.approx(hours)
    # The trajectories lack each vehicle's move off the road, which is at most a step of delay.
    delay = hours - moves["speed"].sum() / 5 / 3600
    assert 0 <= found["total_delay_vh"] - delay < found["outflow_vph"] / 6 / 3600
    speeds = moves.groupby([(moves["time_s"] - 1) // 60, moves["cell"] // 13])["speed"].mean()
    lengths = (speeds < 0.6 * 5).groupby(level=0).sum() * 13 * 7.5
    assert lengths.max() > 500
    assert (found["congested_length_m"], found["max_congested_length_m"]) == pytest.approx(
        (lengths.mean(), lengths.max())
    )
    assert found["breakdown"] == 1


def test_a_slow_limit_or_class_is_no_congestion():
    tractors = [{"name": "tractor", "top_speed_kmh": 27}]
    for more in ({"classes": tractors}, {"slow_zones": [{"speed_limit_kmh": 27}]}):
        found = run({"traffic": {"flow_vph": 300}, "driving": STEADY} | more).summary
        assert (found["max_congested_length_m"], found["breakdown"]) == (0, 0)


def test_the_percentile_of_travel_time_agrees_with_the_trajectories():
    road = {
        "traffic": {"alpha": 0.5, "beta": 0.6},
        "time": {"warmup": 0, "steps": 1500},
        "measure": {"journeys": True},
    }
    found, moves = traced(road)
    steps = moves.groupby("vehicle")["time_s"].agg(["size", "max"])
    times = steps[steps["max"] < 1500]["size"] + 1
    assert found["travel_time_s"] == pytest.approx(times.mean())
    assert found["travel_time_p95_s"] == pytest.approx(times.quantile(0.95, "higher"), abs=1)


def test_the_usual_strategies_declared_give_the_usual_numbers():
    usual = [{"name": "C", "lane_change": "never"}, {"name": "D"}]
    road = giveway.load("on-ramp", {"time.steps": 600, "closures": [{"lane": 1, "from_m": 2500}]})
    plain, declared = run(road).runs, run(road, {"strategies": usual}).runs
    pd.testing.assert_frame_equal(declared[plain.columns], plain)
    assert (
        declared[["speed_0", "pace_1_spkm"]].to_numpy().tolist()
        == plain[["speed_c", "pace_d_spkm"]].to_numpy().tolist()
    )


def test_a_strategy_has_its_own_choices_and_driving():
    strategies = [
        {"name": "kind", "share": 0.2, "give_way": "always", "merge": "never", "top_speed_kmh": 54},
        {"name": "rude", "share": 0.5, "give_way": "never", "merge": "always"},
        {"name": "dozy", "p1": 0, "p2": 0, "p3": 0, "p4": 0},
    ]
    changes = {"strategies": strategies, "traffic.cooperators": None, "traffic.flow_vph": 600}
    result, (found, moves) = run("on-ramp", changes), traced("on-ramp", changes)
    whose = moves.groupby("vehicle")["strategy"].first()
    assert abs((whose == "dozy").mean() - 0.3) < 4 * math.sqrt(0.3 * 0.7 / len(whose))
    games = result.merges
    for player, word, always, never in (
        ("follower", "yield", "kind", "rude"),
        ("merger", "merge", "rude", "kind"),
    ):
        did = games["outcome"].str.contains(word).groupby(games[player].map(whose), observed=True).mean()
        assert (did[always], did[never]) == (1, 0)
    tops = moves.groupby("strategy", observed=True)["speed"].max()
    assert tops.to_dict() == {"kind": 2, "rude": 4, "dozy": 3}
    on_road = moves[moves["lane"] >= 0].groupby("strategy", observed=True)["speed"].mean()
    assert [found[f"speed_{index}"] for index in range(3)] == pytest.approx(on_road.tolist())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"exits": [{"nose_m": 1100}], "ramps": [{}]}, "ramps.0 and exits.0 overlap"),
        ({"exits": [{"nose_m": 10}]}, "Raise warning_m or nose_m"),
        (
            {"exits": [{}], "closures": [{"lane": 1, "from_m": 2000}]},
            "cuts the lanes beyond it off from exits.0",
        ),
        ({"exits": [{"share": 0.6, "demand": [{"time_s": 0, "factor": 2}]}]}, "takes share to 1.2"),
        ({"closures": [{"from_s": 60, "to_s": 60}]}, "to_s must be at least a step"),
        ({"classes": [{"barred_lanes": [0, 1, 2]}]}, "leaves the class no lane"),
        ({"classes": [{"barred_lanes": [0]}], "traffic": {"entry": "cell"}}, 'traffic.entry = "flowing"'),
        ({"initial": [{"density_vpkm": 400}]}, "above a jam's"),
        ({"lattice": {"cell_m": 1}}, "Raise cell_m"),
        ({"time": {"steps": 5, "duration_s": 5}}, "steps and duration_s conflict"),
    ],
)
def test_what_cannot_work_is_refused(changes, message):
    with pytest.raises(giveway.InputError, match=message):
        giveway.load(MOTORWAY | changes)

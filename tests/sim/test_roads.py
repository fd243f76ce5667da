"""On-ramps, closures and the other features, each on a road built to show it."""

import math

import numpy as np
import pandas as pd
import pytest

import giveway
from giveway.sim.running.simulation import Simulation


def run(scenario, overrides=None, **options):
    return giveway.run(scenario, overrides, progress=False, **options)


def traced(tmp_path, scenario, overrides):
    result = run(scenario, {"replicates": 1} | overrides, out=tmp_path, trajectories=True)
    return result, pd.read_parquet(tmp_path / "trajectories")


def is_poisson(count, mean):
    return abs(count - mean) < 4 * math.sqrt(mean)


def test_fitting_simulated_mergers_recovers_all_twelve_payoffs():
    result = run("on-ramp", {"time.steps": 6 * 3600, "replicates": 4})
    merges, truth = result.merges, result.scenario.ramps[0].game._payoffs("ab")
    assert (merges["stage"] == 1).sum() >= 20_000
    assert not merges.duplicated(["merger", "stage"]).any()
    assert set(merges.groupby("stage")["outcome"].agg(lambda o: o.mode()[0])) == {"merge/stay"}
    found = giveway.fit(merges).parameters
    for name, value in truth.items():
        assert abs(found.loc[name, "estimate"] - value) < 4 * found.loc[name, "se"], name


def test_choices_are_carried_out(tmp_path):
    result, moves = traced(tmp_path, "on-ramp", {})
    seen = result.merges.dropna(subset="observed")
    assert not (seen["outcome"].str.startswith("wait") & seen["observed"].str.startswith("merge")).any()
    # A follower that stays can be seen to yield only for another merger.
    stayed = seen[seen["outcome"].str.endswith("stay") & seen["observed"].str.endswith("yield")]
    assert set(stayed["follower"]) <= set(
        result.merges[result.merges["outcome"].str.endswith("yield")]["follower"]
    )
    changed = (
        moves[moves["lane"] >= 0]
        .groupby("vehicle")
        .agg(lanes=("lane", "nunique"), strategy=("strategy", "first"))
    )
    cooperators = changed[(changed["lanes"] > 1) & (changed["strategy"] == "C")].index
    early = moves[moves["time_s"] == 1]["vehicle"]
    assert len(cooperators) > 100
    assert set(cooperators) - set(early) <= set(
        result.merges[result.merges["outcome"].str.endswith("yield")]["follower"]
    )


def test_every_merge_is_safe(tmp_path):
    result, moves = traced(tmp_path, "on-ramp", {"traffic.flow_vph": 4500, "time.steps": 1200})
    by_time = dict(list(moves.groupby("time_s")))
    for merger in result.mergers[result.mergers["time_s"] > 1].itertuples():
        before, after = (by_time[merger.time_s - back].set_index("vehicle") for back in (1, 0))
        own = before.loc[merger.merger]
        assert (own["lane"], after.loc[merger.merger, "lane"]) == (-1, 0)
        assert own["position_m"] == 997.5 + merger.merge_position_m
        # Those that were in the travel lane and did not leave it in this step
        others = before[(before["lane"] == 0) & (after["lane"].reindex(before.index) == 0)]
        nearest = before[before["lane"] == 0].assign(offset=lambda t, own=own: t["cell"] - own["cell"])
        for side in (1, -1):
            other = nearest[nearest["offset"] * side >= 0].sort_values("offset", key=abs).head(1)
            joined = result.mergers[result.mergers["time_s"] == merger.time_s]
            if len(other) and other.index[0] in others.index and len(joined) == 1:
                assert abs(other["offset"].item()) - 1 >= max(
                    0, side * (own["speed"] - other["speed"].item())
                )


@pytest.mark.parametrize(
    ("scenario", "overrides"),
    [
        ("on-ramp", {"traffic.alpha": 1, "ramps.0.flow_vph": 4000}),
        ("on-ramp", {"traffic.alpha": 1, "traffic.beta": 0.1, "ramps.0.flow_vph": 100}),
        ("on-ramp", {"traffic.alpha": 1, "road.lanes": 1, "road.speed_limits_kmh": [135]}),
        ("lane-drop", {"traffic.alpha": 1}),
        ("lane-drop", {"traffic.alpha": 1, "traffic.beta": 0.1}),
        (
            "lane-drop",
            {
                "traffic.alpha": 1,
                "traffic.beta": 0.2,
                "road.lanes": 3,
                "closures.1": {"lane": 2, "from_m": 2250},
            },
        ),
        (
            "lane-drop",
            {
                "traffic.alpha": 1,
                "traffic.beta": 0.2,
                "road.lanes": 3,
                "closures.1": {"lane": 1, "from_m": 2250},
            },
        ),
    ],
)
@pytest.mark.parametrize("cooperators", [0, 0.5, 1])
def test_nobody_is_stuck_while_demand_keeps_up(scenario, overrides, cooperators):
    loaded = giveway.load(scenario, overrides | {"traffic.cooperators": cooperators, "time.steps": 100_000})
    simulation = Simulation(loaded)
    simulation.advance(5000)
    vehicles = simulation.extras.vehicles
    present = vehicles[: simulation.extras.counts["slots"]]
    waiting = set(
        present["id"][(present["id"] >= 0) & (present["row"] >= loaded.road.lanes * bool(loaded.ramps))]
    )
    assert waiting or overrides.get("ramps.0.flow_vph") == 100
    merged = simulation.measures().get("merged")
    simulation.advance(60_000)
    present = vehicles[: simulation.extras.counts["slots"]]
    assert not waiting & set(present["id"])
    if loaded.ramps:
        assert simulation.measures()["merged"] > merged
        mergers = present[(present["id"] >= 0) & (present["row"] >= loaded.road.lanes)]
        assert (mergers["moved"] > simulation.step - 1000).all()


TWO_RAMPS = {
    "road": {"lanes": 1},
    "traffic": {"flow_vph": 3000, "beta": 0.3},
    "ramps": [{"nose_m": 1000}, {"nose_m": 2000, "flow_vph": 1500}],
}
TWO_CLOSURES = {
    "road": {"lanes": 3, "cells": 43},
    "traffic": {"alpha": 1, "beta": 0.3, "cooperators": 0},
    "driving": {"vmax": 1, "lookahead": 3},
    "closures": [{"lane": 2, "from_m": 255}, {"lane": 0, "from_m": 202.5, "warning_m": 60}],
}


@pytest.mark.parametrize("scenario", [TWO_RAMPS, TWO_CLOSURES], ids=["ramps", "closures"])
def test_no_lane_or_ramp_takes_every_gap(scenario):
    simulation = Simulation(giveway.load(scenario))
    simulation.advance(30_000)
    present = simulation.extras.vehicles[: simulation.extras.counts["slots"]]
    assert (present["moved"][present["id"] >= 0] > 29_000).all()


def test_sensors_at_the_entry_see_a_queues_vehicles():
    scenario = {"traffic": {"flow_vph": 2000}, "time": {"warmup": 0}, "detectors": [{"position_m": 0}]}
    result = run(scenario)
    assert result.detectors["count"].sum() == result.summary["on_road"] + result.summary["exited"] > 200


def test_a_queue_across_a_rings_seam_is_one_queue():
    nasch = {"driving.model": "nasch", "driving.brake": 0, "road.lanes": 1, "road.cells": 200}
    summary = run(
        "ring", nasch | {"traffic.density": 0.5, "traffic.start": "jam", "measure.journeys": True}
    ).summary
    assert summary["max_queue_length_m"] - summary["queue_length_m"] <= 2 * 7.5


def test_cooperators_leave_a_closing_lane_early_and_defectors_late(tmp_path):
    _, moves = traced(tmp_path, "lane-drop", {"traffic.alpha": 0.02, "time.steps": 3000})
    through = moves[moves["vehicle"].isin(moves[moves["position_m"] > 2250]["vehicle"])]
    last = through[through["lane"] == 0].groupby("vehicle").last()
    early, late = (last[last["strategy"] == strategy]["position_m"] for strategy in "CD")
    assert early.min() >= 1650
    assert early.median() < 1700
    assert late[late >= 1650].min() >= 2250 - 6 * 7.5
    assert (late >= 1650).sum() > 50


def test_arrivals_follow_the_demand():
    demand = [{"time_s": 0, "factor": 0}, {"time_s": 7200, "factor": 1}]
    scenario = {
        "traffic": {"flow_vph": 2000, "demand": demand},
        "detectors": [{"position_m": 7.5, "interval_s": 3600}],
    }
    counts = run(scenario, {"time.steps": 10_800}).detectors.groupby("from_s")["count"].sum()
    assert [is_poisson(count, mean) for count, mean in zip(counts, (500, 1500, 2000), strict=True)] == [
        True
    ] * 3


def test_classes_have_their_share_and_top_speed(tmp_path):
    _, moves = traced(tmp_path, "mixed-traffic", {})
    assert moves.groupby("vehicle_class", observed=True)["speed"].max().to_dict() == {"car": 5, "lorry": 3}
    lorry = moves.groupby("vehicle")["vehicle_class"].first() == "lorry"
    assert abs(lorry.mean() - 0.15) < 4 * math.sqrt(0.15 * 0.85 / len(lorry))


def test_a_lone_vehicle_has_the_free_travel_time_and_no_delay():
    overrides = {"driving.model": "nasch", "driving.brake": 0, "traffic.flow_vph": 1, "time.steps": 50_000}
    summary = run({"road": {"lanes": 1}}, overrides).summary
    assert summary["exited"] > 0
    assert summary[["travel_time_s", "delay_s", "queue_length_m"]].tolist() == [100, 0, 0]


def test_travel_time_obeys_littles_law_through_the_entry_queue():
    stop = [{"time_s": 1000, "factor": 1}, {"time_s": 1001, "factor": 0}]
    scenario = {"traffic": {"flow_vph": 9000, "demand": stop}, "time": {"warmup": 0, "steps": 5000}}
    s = run(scenario).summary
    assert s["entry_queue"] > 10
    assert s["exited"] == s["generated"]
    # A vehicle's last step takes it off the road, where the density does not count it.
    present = (s["density"] * 1000 + s["entry_queue"]) * 5000 + s["exited"]
    assert s["travel_time_s"] * s["exited"] == pytest.approx(present)


def test_a_standing_jam():
    result = run({"traffic": {"alpha": 1, "beta": 0}, "detectors": [{"position_m": 2000}], "windows": [{}]})
    for table in (result.detectors, result.windows):
        assert (table["flow_vph"] == 0).all()
        assert (table["space_mean_speed_kmh"] == 0).all()
        np.testing.assert_allclose(table["density_vpkm"], 1000 / 7.5)
    assert (result.detectors["occupancy"] == 1).all()
    assert result.summary["queue_length_m"] == 3750


def test_a_window_over_a_whole_ring_gives_its_flux_and_density():
    result = run("ring", {"windows": [{}], "replicates": 1})
    assert result.windows[["flux", "density"]].mean().tolist() == pytest.approx(
        result.summary[["flux", "density"]].tolist()
    )


@pytest.mark.parametrize("rate", [300, 700, 1100])
def test_a_fixed_meter_releases_its_rate(rate):
    overrides = {"ramps.0.meter": {"rate_vph": rate}, "ramps.0.flow_vph": 2000, "traffic.flow_vph": 0}
    assert abs(run("on-ramp", overrides).summary["merged"] - rate) <= 1


@pytest.mark.parametrize("target", [0.15, 0.18])
def test_alinea_holds_its_target(target):
    overrides = {"traffic.flow_vph": 3000, "ramps.0.flow_vph": 2000, "ramps.0.meter.target_occupancy": target}
    overrides |= {"ramps.0.meter.gain_vph": 20, "ramps.0.meter.min_rate_vph": 1, "replicates": 10}
    detectors = run("ramp-meter", overrides).detectors
    occupancy = detectors[detectors["detector"] == 1].groupby("replicate")["occupancy"].mean()
    assert abs(occupancy.mean() - target) < 4 * occupancy.sem()

"""A run says where its measures or its figures would mislead."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest

import giveway
from giveway.analysis.runs.cautions import sweep_cautions

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

THREE_LANES = Path(__file__).parents[1] / "cases" / "three-lanes.toml"
SHORT = {"time.warmup": 200, "time.steps": 300}


def test_vehicle_hours_rank_meters_in_the_opposite_order_to_the_delay_of_those_who_left():
    meters = ({}, {"ramps.0.meter.control": "alinea"}, {"ramps.0.meter.rate_vph": 10})
    runs = [giveway.run(THREE_LANES, {"traffic.flow_vph": 6900, "replicates": 5} | meter) for meter in meters]
    assert [round(run.summary["delay_s"]) for run in runs] == [178, 108, 68]
    assert [run.summary["vehicle_hours"] for run in runs] == pytest.approx([708, 815, 1006], abs=1)
    assert np.all(np.diff([run.summary["total_delay_vh"] for run in runs]) > 0)
    assert all("too short to rank designs" in run.cautions[0] for run in runs)


def test_slow_moving_congestion_is_not_hidden_behind_a_short_queue():
    with pytest.warns(UserWarning, match="queue_length_m is 1.. because"):
        run = giveway.run(THREE_LANES, {"traffic.flow_vph": 9000, "replicates": 2})
    assert run.summary["congested_length_m"] > 2500
    assert run.speed_map.query("to_m <= 2500")["speed_kmh"].mean() == pytest.approx(40, abs=2)
    assert run.summary["entry_queue"] == pytest.approx(1400, rel=0.05)
    assert "still waiting" in run.cautions[0]
    assert "beyond the start of the road" in run.cautions[1]


def test_a_queue_that_grows_on_the_road_is_noticed_before_it_reaches_the_entry():
    works = {"road.length_m": 12000, "closures": [{"from_m": 11000}], "traffic.flow_vph": 4000, "ramps": []}
    run = giveway.run("on-ramp", works | {"time.steps": 1500})
    assert run.summary["queued"] < 20
    assert run.cautions[0].startswith("A queue is still on the road")


def test_drivers_turned_away_and_a_road_still_filling_are_named():
    assert "turned away" in repr(giveway.run("lane-dilemma", {"replicates": 1}))
    with pytest.warns(UserWarning, match="Set time.warmup_s to 140"):
        giveway.run("on-ramp", {"time.warmup": 0, "time.steps": 600})


def test_a_sweep_says_at_how_many_points_a_measure_misleads():
    scenario = giveway.load("on-ramp", SHORT | {"sweep.ramps.0.meter.rate_vph": [10, 20, 3000]})
    found = sweep_cautions(scenario, giveway.sweep(scenario))
    assert found[0].startswith("At 2 of 3 points, such as ramps.0.meter.rate_vph = 20: ")


@pytest.mark.parametrize("name", ["on-ramp", "ring", "mixed-traffic", "lane-dilemma"])
def test_an_ordinary_run_warns_of_nothing_and_leads_with_what_counts_everyone(name):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        run = giveway.run(name, {"replicates": 1})
    lines = repr(run).splitlines()
    assert [line.split(" (")[0] for line in lines[1:5]] == [
        "Time spent by everyone",
        "Total delay",
        "Congested length",
        "5 min of congestion",
    ]
    assert "nan" not in repr(run).lower() and "<table>" in run._repr_html_()


def test_an_idle_setting_is_told_by_check_run_and_python(cli):
    idle = ["--set", "ramps.0.meter.gain_vph=5", "--set", "time.steps=10"]
    for command in ("check", "run"):
        assert "gain_vph = 5 has no effect" in cli(command, "on-ramp", *idle).err
    with pytest.warns(UserWarning, match="sets the .sweep. aside") as caught:
        giveway.run("on-ramp", SHORT | {"sweep.seed": [1, 2]})
    assert caught[0].filename == __file__


def test_payoffs_that_a_strategy_overrides_are_not_recorded_as_the_truth(tmp_path):
    giveway.run("on-ramp", SHORT | {"strategies.1.merge": "always"}, out=tmp_path)
    assert not {"truth", "played"} & set(json.loads((tmp_path / "giveway.json").read_text()))


def test_the_time_space_diagram_shows_every_lane_at_any_scale():
    parts = {"exits": [{"nose_m": 1500}], "closures": [{"lane": 1, "from_m": 2400, "to_m": 2700}]}
    run = giveway.run("on-ramp", SHORT | parts | {"lattice.cell_m": 6, "lattice.step_s": 0.8})
    panels = [ax for ax in giveway.plot_time_space(run).axes if ax.images]
    assert [ax.get_title() for ax in panels] == ["Ramps and exits", "Lane 0", "Lane 1"]
    assert [len(ax.patches) for ax in panels] == [0, 0, 1]
    labels = [label.get_text() for label in panels[-1].child_axes[0].get_yticklabels()]
    assert labels == ["Ramp", "Exit", "Lane 1 closed"]
    lane = run.time_space[run.time_space["lane"] == 0]
    for source in (run, run.time_space):
        (image,) = giveway.plot_time_space(source, lane=0).axes[0].images
        _, last_s, _, last_m = image.get_extent()
        assert (last_s, last_m) == pytest.approx((240.4, lane["position_m"].max() + 6))
        assert image.get_array().max() == pytest.approx(lane["speed_ms"].max() * 3.6)


def test_a_plot_of_the_wrong_thing_names_its_argument():
    run = giveway.run("on-ramp", SHORT)
    calls = {
        "lane is 7": lambda: giveway.plot_time_space(run.time_space, lane=7),
        "positions has no column": lambda: giveway.plot_time_space(run.runs),
        "positions is str": lambda: giveway.plot_time_space("results"),
        "detectors is None": lambda: giveway.plot_flow_speed(None),
        "detectors is a run without": lambda: giveway.plot_flow_speed(run),
        "replicate is 3": lambda: giveway.plot_speed_map(run, replicate=3),
    }
    for words, call in calls.items():
        with pytest.raises(giveway.InputError, match=words):
            call()
    assert giveway.plot_speed_map(run).axes[0].get_ylim() == (0, 3)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_speed_map_shows_a_typical_replicate_and_names_it():
    road = {"preset": "motorway", "replicates": 7, "time": {"duration_s": 900}, "closures": [{"to_m": 2000}]}
    run = giveway.run(road, {"traffic.flow_vph": 1750}, progress=False)
    median = run.runs.sort_values("total_delay_vh")["replicate"].iloc[3]
    assert median != 0
    assert (
        giveway.plot_speed_map(run).axes[0].get_title()
        == f"Replicate {median}, the median of 7 by total delay"
    )
    assert giveway.plot_speed_map(run, replicate=0).axes[0].get_title() == "Replicate 0"
    assert giveway.plot_speed_map(run.speed_map).axes[0].get_title().endswith("the median of 7 by speed")

"""The engine writes down its games as it plays them. Its trajectories must tell the same story."""

import json
from pathlib import Path

import pandas as pd
import pytest
from pyarrow import parquet

import giveway

SAMPLE = Path(__file__).parent.parent / "samples" / "trajectories-1.parquet"


def ramp(nose_m, length_m=200, flow_vph=1000, **more):
    return {"nose_m": nose_m, "length_m": length_m, "flow_vph": flow_vph, **more}


ROADS = {
    "the paper's": {},
    "heavy": {"traffic.flow_vph": 5200},
    "jammed": {"traffic.beta": 0.2},
    "one lane": {"road.lanes": 1, "road.speed_limits_kmh": [80], "traffic.flow_vph": 1500},
    "three lanes, twice": {"road.lanes": 3, "road.speed_limits_kmh": [80, 100, 120], "replicates": 2},
    "two ramps": {"ramps": [ramp(500), ramp(1000, 100, game={"ttc_cap_s": 30})]},
    "ramp at the entry": {"ramps": [ramp(0)]},
    "ramp at the exit": {
        "road.length_m": 1200,
        "ramps": [ramp(1000, flow_vph=1500)],
        "traffic.flow_vph": 4500,
    },
}


def way_out(nose_m, share=0.3):
    return {"nose_m": nose_m, "length_m": 100, "share": share}


def motorway(**changes):
    scenario = {
        "preset": "motorway",
        "replicates": 1,
        "time": {"warmup_s": 120, "duration_s": 1200},
        "road": {"lanes": 3, "length_m": 1600},
        "traffic": {"flow_vph": 4500},
        "ramps": [ramp(800)],
    }
    scenario |= changes
    # Slow mergers are passed, and so play second games too.
    return scenario | {"ramps": [each | {"speed_limit_kmh": 55} for each in scenario["ramps"]]}


MOTORWAYS = {
    "exits on both sides": motorway(exits=[way_out(680), way_out(1020)]),
    "exit between ramps": motorway(ramps=[ramp(400), ramp(1100, flow_vph=600)], exits=[way_out(800)]),
    "closure and section": motorway(
        closures=[{"lane": 2, "from_m": 900, "to_m": 1200, "from_s": 300, "to_s": 700}],
        sections=[{"from_m": 950, "to_m": 1400, "speed_limit_kmh": 90, "capacity": 0.9}],
    ),
    "incidents before and beside the ramp": motorway(
        closures=[
            {"lane": 0, "from_m": 600, "to_m": 700, "from_s": 100, "to_s": 250},
            {"lane": 0, "from_m": 880, "to_m": 900, "from_s": 500, "to_s": 600},
        ],
        traffic={"flow_vph": 3000},
    ),
    "fine lattice": motorway(lattice={"cell_m": 6.1, "step_s": 0.93}, exits=[way_out(1200)]),
    "coarse lattice": motorway(lattice={"cell_m": 8.3, "step_s": 2.3}, ramps=[ramp(0)]),
}


def assert_same_games(run, folder):
    found = giveway.extract(folder)
    mergers = found.mergers
    # Their first game was played in the warm-up.
    under_way = mergers.merger[
        (mergers.stage_1 == "past_nose") & (mergers.first_seen_s == mergers.first_seen_s.min())
    ]
    played = run.merges[~run.merges.merger.isin(under_way)]

    def comparable(merges):
        return merges.drop(columns="outcome").sort_values(["merger", "stage"], ignore_index=True)

    assert len(played) > 200 and set(played.stage) == {1, 2} and found.warnings == []
    pd.testing.assert_frame_equal(
        comparable(found.merges), comparable(played), check_exact=True, check_dtype=False
    )
    both = mergers.merge(run.mergers, on="merger")
    assert set(mergers.merger[mergers.merged]) == set(both.merger)
    assert both.forced_x.tolist() == both.forced_y.tolist()


@pytest.mark.filterwarnings("ignore::UserWarning")  # some of these roads jam
@pytest.mark.parametrize("road", ROADS)
def test_extraction_gives_back_the_engines_table(tmp_path, road):
    run = giveway.run("on-ramp", {"time.steps": 1800, **ROADS[road]}, out=tmp_path, trajectories=True)
    assert_same_games(run, tmp_path)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("road", MOTORWAYS)
def test_it_does_so_at_any_scale_and_with_exits(tmp_path, road):
    assert_same_games(giveway.run(MOTORWAYS[road], out=tmp_path, trajectories=True), tmp_path)


def test_missing_steps_get_a_warning(tmp_path):
    table = parquet.read_table(SAMPLE)
    times = table["time_s"].to_numpy()
    parquet.write_table(table.filter(abs(times - times.min() - 10) > 2), tmp_path / "a.parquet")
    with pytest.warns(UserWarning, match="steps are missing"):
        giveway.extract(tmp_path)


def test_the_run_is_found_by_any_of_its_paths_and_never_overwritten(cli):
    giveway.run("on-ramp", {"time.steps": 60}, out="run", trajectories=True)
    (piece,) = Path("run/trajectories").iterdir()
    rows = [cli("extract", path, "--json").json["rows"] for path in ("run", piece.parent, piece)]
    assert rows[0] == rows[1] == rows[2] > 0
    assert "holds the results of giveway run" in cli("extract", "run", "--out", "run", "--overwrite").err
    assert "Drop --site" in cli("extract", "run", "--site", "sumo-ramp").err
    assert piece.exists()


@pytest.mark.parametrize(
    ("change", "message"),
    [({"format": 2}, "newer giveway"), ({"ramps": []}, "no ramp"), ({"lanes": "two"}, "lanes is 'two'")],
)
def test_a_road_that_cannot_be_used_is_refused(tmp_path, change, message):
    table = parquet.read_table(SAMPLE)
    road = json.loads(table.schema.metadata[b"giveway"]) | change
    parquet.write_table(table.replace_schema_metadata({"giveway": json.dumps(road)}), tmp_path / "a.parquet")
    with pytest.raises(giveway.InputError, match=message):
        giveway.extract(tmp_path)


def test_trajectories_of_format_1_still_open():
    merges = giveway.extract(SAMPLE).merges[2:5]
    assert merges[["merger", "stage", "observed", "tau2_13"]].to_numpy().tolist() == [
        [9, 1, "wait/stay", 9],
        [9, 2, "merge/stay", 8],
        [12, 1, "merge/yield", 9],
    ]

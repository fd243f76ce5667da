"""Several files make one table. Each is a recording of its own, in which names and frames start afresh."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
import tomli_w

from giveway import InputError, extract
from tests.analysis import drone_scenes as drone
from tests.analysis.scenes import SITE, scene, two_games

ROAD = drone.ROADS["towards lower x"]
DRAWN = drone.drawn_site(ROAD, every=250)
OWN = Path(__file__).parents[1] / "samples" / "trajectories-1.parquet"
GAMES = [["0:1", "wait/stay"], ["0:1", "merge/yield"], ["1:1", "merge/stay"]]


def games(merges):
    return merges[["merger", "observed"]].to_numpy().tolist()


@pytest.fixture
def recordings(cli):
    """Two recordings in exiD's layout, the second at 50 frames a second and with a cyclist."""
    Path("data").mkdir()
    second = scene(0.04, a=(990, 10, "R" * 75 + "T" * 50), b=(940, 12, "T" * 125), c=(992, 5, "T" * 125))
    second["vehicle"] = second.vehicle.map({"a": 1, "b": 2, "c": 3})
    for name, tracks, rate, kind in [("00", None, 25, "car"), ("01", second, 50, "bicycle")]:
        drone.exid(drone.on_road(ROAD, tracks), rate).to_csv(f"data/{name}_tracks.csv", index=False)
        Path(f"data/{name}_recordingMeta.csv").write_text(f"recordingId,locationId,frameRate\n0,2,{rate}\n")
        Path(f"data/{name}_tracksMeta.csv").write_text(f"trackId,class\n1,car\n2,truck\n3,{kind}\n")
    Path("site.toml").write_text(tomli_w.dumps(DRAWN))
    return ["data/00_tracks.csv", "data/01_tracks.csv"]


def test_the_command_takes_several_files_and_can_be_repeated(cli, recordings):
    summary = cli("extract", *recordings, "--site", "site.toml", "--out", "a", "--json").json
    assert (summary["warnings"], summary["in_no_lane"]) == ([], {"not_a_motor_vehicle": 1})
    merges = pd.read_csv("a/merges.csv")
    assert games(merges) == GAMES and merges.time_s.tolist() == [1, 5.24, 1]
    assert [Path(file) for file in pd.read_csv("a/mergers.csv").file] == [Path(f) for f in recordings]
    assert len(json.loads(Path("a/giveway.json").read_text())["inputs"]) == 6
    assert cli("extract", "data", "--site", "a/site-used.toml", "--out", "b").code == 0
    assert Path("b/merges.csv").read_bytes() == Path("a/merges.csv").read_bytes()


@pytest.mark.parametrize("pattern", ["data/*_tracks.csv", "data/*.csv"])
def test_a_pattern_stands_for_its_files(recordings, pattern):
    assert games(extract(pattern, DRAWN).merges) == GAMES


def test_recordings_from_two_locations_are_not_mixed(recordings):
    Path("data/01_recordingMeta.csv").write_text("locationId,frameRate\n5,50\n")
    with pytest.raises(InputError, match=r"locationId 2 and 5\. Set location"):
        extract("data", DRAWN)
    with pytest.warns(UserWarning):
        found = extract("data", DRAWN | {"location": 5})
    assert found.merges.observed.tolist() == ["merge/stay"]
    assert "other locations than 5 are not read: 00_tracks.csv" in found.warnings[0]


def test_a_frame_rate_that_is_wrong_or_assumed_gets_a_warning(recordings):
    with pytest.warns(UserWarning) as given:
        extract(recordings, DRAWN | {"units": {"frames_per_s": 25}})
        extract(pd.read_csv(recordings[0]).drop(columns=["xVelocity", "yVelocity"]), DRAWN)
    said = " ".join(str(each.message) for each in given)
    assert "01_tracks.csv has a frameRate of 50" in said and "01_tracks.csv: Positions change at 0.5" in said
    assert "is read at 25 frames a second" in said


def test_a_file_that_adds_nothing_or_repeats_another_is_named(recordings):
    pd.read_csv(recordings[0]).assign(yCenter=0).to_csv("elsewhere.csv", index=False)
    shutil.copy(recordings[0], "copy.csv")
    with pytest.warns(UserWarning):
        copy, empty = extract([*recordings, "elsewhere.csv", "copy.csv"], DRAWN).warnings
    assert "copy.csv is a copy of" in copy and "lanes in elsewhere.csv" in empty


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("data/../data/00_tracks.csv", "named twice"),
        ("absent.csv", "absent.csv does not exist"),
        ("absent*.csv", "No file matches"),
        ("other.csv", "has the format INTERACTION"),
        (OWN, "is not from `giveway run`"),
    ],
)
def test_a_file_that_does_not_belong_is_refused(cli, recordings, more, message):
    drone.interaction(drone.on_road(ROAD)).to_csv("other.csv", index=False)
    done = cli("extract", *recordings, more, "--site", "site.toml", "--out", "a")
    assert done.code == 2 and message in done.err and not Path("a").exists()


def test_data_frames_with_named_lanes_and_replicates_are_kept_apart():
    runs = pd.concat([two_games().assign(replicate=7), two_games().assign(replicate=9)])
    mergers = extract([runs, two_games()], SITE).mergers
    assert mergers.merger.tolist() == ["0:1", "1:1", "2:1"]
    assert mergers.file.tolist() == ["Data frame 1", "Data frame 1", "Data frame 2"]
    with pytest.raises(InputError, match="empty list"):
        extract([], SITE)


def test_several_runs_of_one_road_are_joined(tmp_path):
    for run in ("a", "b"):
        (tmp_path / run).mkdir()
        shutil.copy(OWN, tmp_path / run)
    merges = extract([tmp_path / "a", tmp_path / "b"], progress=False).merges
    assert merges.observed.fillna("").tolist() == 2 * extract(OWN).merges.observed.fillna("").tolist()
    assert not merges.duplicated(["merger", "stage"]).any()

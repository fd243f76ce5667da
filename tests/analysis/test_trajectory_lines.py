"""Lanes that a site draws as lines give the same games as lanes that the record names."""

import numpy as np
import pandas as pd
import pytest

from giveway import InputError, extract
from tests.analysis import drone_scenes as drone
from tests.analysis.drone_scenes import NAMED_SITE, ROADS, START_M, drawn_site, on_road
from tests.analysis.scenes import SITE, platoons, scene, two_games_at

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # the tests read them from the result
ROAD = ROADS["towards lower x"]
DRAWN = drawn_site(ROAD, every=250)


def assert_same_games(found, within=1e-4):
    """The games of `two_games`. Positions count from the start of the travel line."""
    expected = extract(two_games_at(0.04), NAMED_SITE).merges
    assert expected.observed.tolist() == ["wait/stay", "merge/yield"]
    expected["position_m"] -= START_M
    pd.testing.assert_frame_equal(found.merges, expected, rtol=within, atol=within)
    assert found.mergers.merge_time_s.tolist() == [8]


@pytest.mark.parametrize("velocities", [True, False])
@pytest.mark.parametrize("road", ROADS)
def test_a_road_of_any_shape_gives_the_same_games(road, velocities):
    points = on_road(ROADS[road])
    found = extract(points if velocities else points.drop(columns=["vx", "vy"]), drawn_site(ROADS[road]))
    # On a bend, the lines cut corners by up to 4 mm, which shows in speeds that are derived over 0.04 s.
    assert_same_games(found, within=1e-3 if velocities else 1e-2)
    assert (found.warnings, found.in_no_lane, found.stray_labels) == ([], {}, 0)


def test_speeds_stay_smooth_where_a_coarse_line_has_corners():
    road = drone.curve(300)
    tracks = platoons(np.linspace(1012, 1152, 4), step=0.04)
    found = extract(on_road(road, tracks).drop(columns=["vx", "vy"]), drawn_site(road, every=25))
    assert found.merges.observed.tolist() == ["merge/stay"] * 4 and found.summary["forced"] == 0
    assert found.merges[["v1_ms", "v2_ms"]].to_numpy() == pytest.approx(10, rel=0.03)


@pytest.mark.parametrize(
    ("name", "layout"), [("INTERACTION", drone.interaction), ("highD", drone.highd), ("exiD", drone.exid)]
)
@pytest.mark.parametrize("road", ["towards higher x", "towards lower x"])
def test_each_data_set_needs_only_the_lines(tmp_path, name, layout, road):
    layout(on_road(ROADS[road])).to_csv(tmp_path / "01_tracks.csv", index=False)
    found = extract(tmp_path / "01_tracks.csv", drawn_site(ROADS[road], every=250))
    assert_same_games(found)
    assert (found.source_format, found.warnings) == (name, [])


def test_any_table_can_name_its_columns_and_units():
    points = on_road(ROAD)
    table = pd.DataFrame({"t": points.time_s, "car": points.vehicle, "v": points.vx * 3.6})
    table = table.assign(east=points.x / 0.3048, north=points.y / 0.3048)
    columns = {"time": "t", "vehicle": "car", "x": "east", "y": "north", "speed": "v"}
    found = extract(table, DRAWN | {"columns": columns, "units": {"position": "ft", "speed": "km/h"}})
    assert_same_games(found)
    assert (found.source_format, found.warnings) == ("table", [])


def test_other_road_users_take_no_part_and_are_counted():
    time = np.arange(0, 10, 0.04).round(6)

    def user(number, along, across, kind="car"):
        track = pd.DataFrame({"time_s": time, "vehicle": number, "position_m": along, "across": across})
        return drone.interaction(on_road(ROAD, track.assign(speed_ms=0))).assign(agent_type=kind)

    others = [
        user(11, 1010 - 20 * time, 12.0),  # on the opposite carriageway
        user(12, 1010 - 20 * time, 0.0),  # on a road beneath this one
        user(13, 995.0, -3 + 3 * time),  # on a bridge
        user(14, 980 + 15 * time, -7.0),  # on the shoulder
        user(15, 997 + 1 * time, -1.0, "pedestrian/bicycle"),
    ]
    found = extract(pd.concat([drone.interaction(on_road(ROAD)), *others]), DRAWN)
    assert_same_games(found)
    assert found.summary["in_no_lane"] == {"not_a_motor_vehicle": 1, "other_direction": 2, "outside_lanes": 2}
    assert "pedestrians and cyclists, 1; going another way, 2" in repr(found)


def test_a_loop_ramp_is_measured_along_itself():
    """The ramp starts beyond the nose, runs against the road, and turns through half a circle."""

    def ramp(along):
        turned = np.clip((960 - along) / 30, 0, np.pi)
        bend = 960 - 30 * np.sin(turned) + 1j * (-33.5 + 30 * np.cos(turned))
        return bend + np.clip(along - 960, 0, None) + np.clip(960 - 30 * np.pi - along, 0, None)

    tracks = scene(0.2, m=(760, 10, "R" * 140 + "T" * 10), f=(720, 10, "T" * 150))
    along = tracks.position_m.to_numpy()
    place = np.where(tracks.lane == "R", ramp(along), along)
    corners = ramp(np.arange(750.0, 1210, 3))
    lines = {"ramp": np.column_stack([corners.real, corners.imag]), "travel": [[0, 0], [1300, 0]]}
    points = tracks[["time_s", "vehicle"]].assign(x=place.real, y=place.imag)
    found = extract(points, {"nose_m": 999, "end_m": 1210, "centre_lines": lines})
    assert found.merges[["time_s", "observed"]].to_numpy().tolist() == [[24, "merge/stay"]]
    assert found.warnings == []


def test_a_ramp_line_that_tapers_into_the_travel_lane_takes_no_followers():
    road = ROADS["towards higher x"]
    site = drawn_site(road, every=250)
    site["centre_lines"]["ramp"] = drone.line(road, -3.5, stop=1100, every=100) + drone.line(
        road, 0, 1150, 1250, 100
    )
    tracks = scene(
        0.04, m=(990, 10, "R" * 100 + "T" * 100), late=(1160, 10, "T" * 200), f=(950, 10, "T" * 200)
    )
    found = extract(on_road(road, tracks.assign(across=tracks.lane.map({"R": -3.5, "T": -0.4}))), site)
    assert found.mergers.merger.tolist() == ["m"]


def test_a_lane_change_at_a_crawl_is_not_taken_for_crossing_traffic():
    tracks = scene(0.04, m=(999, 0.5, "R" * 150 + "T" * 100), f=(990, 0.5, "T" * 250))
    found = extract(on_road(ROAD, tracks), DRAWN)
    assert found.mergers[["stage_1", "merge_time_s"]].to_numpy().tolist() == [["observed", 6]]


def test_noise_across_the_road_changes_no_outcome():
    points = on_road(ROAD)
    noisy = points.assign(y=points.y + np.random.default_rng(1).normal(0, 0.7, len(points)))
    found = extract(noisy, DRAWN)
    assert found.merges.observed.tolist() == ["wait/stay", "merge/yield"] and found.stray_labels > 0


def with_lines(**lines):
    return DRAWN | {"centre_lines": DRAWN["centre_lines"] | lines}


@pytest.mark.parametrize(
    ("site", "warning"),
    [
        (with_lines(ramp=drone.line(ROAD, -4.9)), "ramp lane are over 1.4 m from its line"),
        (with_lines(ramp=drone.line(ROAD, -12)), "No sample is in the ramp lane. Check its line."),
        (with_lines(passing=None), "enter or leave the lanes of [centre_lines]"),
        (with_lines(travel=drone.line(ROAD, 0, start=950)), "starts only 50 m before the nose"),
        (DRAWN | {"location": "north"}, "location has no effect"),
    ],
)
def test_lines_that_do_not_fit_get_a_warning(site, warning):
    assert warning in " ".join(extract(on_road(ROAD), site).warnings)


BACKWARDS = {role: points[::-1] for role, points in DRAWN["centre_lines"].items()}
FAULTS = {
    "go another way": ({"nose_m": 100, "end_m": 300, "centre_lines": BACKWARDS}, {}),
    "Its samples have x from": (DRAWN, {"y": 5000}),
    "only pedestrians": (DRAWN, {"vehicle_type": "Pedestrian"}),
    "x is empty": (DRAWN, {"x": np.nan}),
    "end_m must be greater.*direction of travel": (with_lines(**BACKWARDS), {}),
    "ramp line runs against": (with_lines(ramp=BACKWARDS["ramp"]), {}),
    "passing line lies on the travel line": (with_lines(passing=DRAWN["centre_lines"]["travel"]), {}),
    "other line never comes near": (with_lines(other=[[0, 900], [100, 900]]), {}),
    "centre_lines.ramp: a line needs two points": (with_lines(ramp=[3, 4]), {}),
    r"centre_lines.ramp: \[1, 2, 3\] is not a point": (with_lines(ramp=[[0, 0], [1, 2, 3]]), {}),
    "turns back": (with_lines(ramp=[[0, 0], [200, 0], [100, 0]]), {}),
    "is 0.004 m long": (with_lines(ramp=[[6.1, 50.7], [6.104, 50.7]]), {}),
    "nose_m and nose_xy both": (DRAWN | {"nose_m": 5}, {}),
    "end_xy is 400 m from the travel line": (DRAWN | {"end_xy": [-500, 100]}, {}),
    "off the travel line": ({"nose_m": 1000, "end_m": 1200, "centre_lines": DRAWN["centre_lines"]}, {}),
    "lanes cannot be used with": (DRAWN | {"lanes": SITE["lanes"]}, {}),
    "columns.position cannot be used": (DRAWN | {"columns": {"position": "x"}}, {}),
    "columns.x needs": (SITE | {"columns": {"x": "x"}}, {}),
    "vx and columns.vy go together": (DRAWN | {"columns": {"vx": "vx"}}, {}),
    "lanes is missing": ({"nose_m": 1, "end_m": 2}, {}),
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_is_named(message):
    site, change = FAULTS[message]
    with pytest.raises(InputError, match=message):
        extract(on_road(ROAD).assign(**change), site)


def test_drone_data_with_named_lanes_is_pointed_to_the_lines():
    with pytest.raises(InputError, match=r"For highD's x and y, draw the lanes under \[centre_lines\]"):
        extract(drone.highd(on_road(ROAD)), SITE)


@pytest.mark.parametrize("sign", [1, -1])
def test_named_lanes_may_have_positions_that_fall(sign):
    tracks = platoons(np.linspace(1012, 1152, 6))
    falling = tracks.assign(position_m=2000 - tracks.position_m, speed_ms=sign * tracks.speed_ms)
    site = SITE | {"nose_m": 1000, "end_m": 790, "direction": "decreasing"}
    found, rising = extract(falling, site), extract(tracks, SITE)
    pd.testing.assert_frame_equal(
        found.merges, rising.merges.assign(position_m=2000 - rising.merges.position_m)
    )
    assert found.mergers.merge_position_m.tolist() == (2000 - rising.mergers.merge_position_m).tolist()
    assert found.proposed == {key: 2000 - place for key, place in rising.proposed.items()}
    assert found.warnings == [] and "Delete direction" in " ".join(extract(tracks, site).warnings)


@pytest.mark.parametrize("kind", ["csv", "parquet", "frame"])
def test_an_error_names_the_files_own_column(tmp_path, kind):
    points = on_road(ROAD).reset_index(drop=True)
    points.loc[[3, 7], "x"] = np.nan
    if kind != "frame":
        getattr(points, f"to_{kind}")(tmp_path / f"tracks.{kind}")
    with pytest.raises(InputError, match=r": x is empty\. Fill it in, or delete the row\. Do the same"):
        extract(points if kind == "frame" else tmp_path / f"tracks.{kind}", DRAWN)

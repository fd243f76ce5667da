import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from PIL import Image, ImageSequence

from giveway.analysis.plots.animation import write_animation
from giveway.analysis.plots.carriageway import Carriageway
from giveway.analysis.plots.road_view import RoadView
from giveway.analysis.plots.style import COLOURS, new_figure
from giveway.scenarios.reading.loader import load
from giveway.scenarios.reading.plan import plan_of

NOBODY = pd.DataFrame({"time_s": [], "lane": [], "cell": [], "speed": [], "strategy": []})


def vehicle(lane=0, cell=20, speed=0, strategy="D", time_s=1):
    return pd.DataFrame(
        [{"time_s": time_s, "lane": lane, "cell": cell, "speed": speed, "strategy": strategy}]
    )


def ink(view, positions, progress=1.0):
    """The pixels that the vehicles change."""
    return (np.asarray(view.frame(positions, 1, progress)) != np.asarray(view.frame(NOBODY, 1))).any(axis=2)


def centre(*arguments):
    return np.argwhere(ink(*arguments)).mean(axis=0)


@pytest.fixture(scope="module")
def view():
    return RoadView(load({"ramps": [{"nose_m": 100}]}), slice(0, 80), 900)


def test_the_kinds_differ_in_shape_and_not_only_in_colour(view):
    shapes = []
    for positions in (vehicle(strategy="C"), vehicle(), vehicle(lane=-1)):
        pixels = np.argwhere(ink(view, positions) & (np.asarray(view.frame(positions, 1).convert("L")) < 170))
        shapes.append({tuple(pixel) for pixel in pixels - pixels.min(axis=0)})
    for first, second in ((0, 1), (0, 2), (1, 2)):
        assert len(shapes[first] & shapes[second]) < 0.7 * len(shapes[first] | shapes[second])


def test_a_vehicle_glides_from_where_it_was(view):
    assert centre(view, vehicle(cell=24, speed=4), 0.5) == pytest.approx(centre(view, vehicle(cell=22)))
    rows = [centre(view, vehicle(lane=lane))[0] for lane in (1, 0, -1)]
    assert rows == sorted(rows)


def test_on_a_ring_it_glides_round_from_the_far_end():
    view = RoadView(load("ring"), slice(0, 500), 900)
    assert centre(view, vehicle(cell=1, speed=4), 0.25) == pytest.approx(centre(view, vehicle(cell=498)))


@pytest.mark.parametrize("feature", ["closures", "slow_zones"])
def test_the_animation_zooms_on_a_far_bottleneck(feature, tmp_path):
    scenario = load({"road": {"cells": 5000}, "time": {"steps": 1}, feature: [{"from_m": 30_000}]})
    write_animation(scenario, vehicle(cell=3995), tmp_path / "road.gif")
    with Image.open(tmp_path / "road.gif") as gif:
        below_legend = np.asarray(gif.convert("RGB"), float)[30:]
    rows, columns = np.nonzero(np.abs(below_legend - 255 * np.array(to_rgb(COLOURS[1]))).max(axis=2) < 20)
    assert len(rows) > 20
    lane = below_legend[round(rows.mean())]
    assert lane[100 : columns.min() - 5].std() < 1 < lane[columns.max() + 60 : -30].std()


def test_an_empty_road_of_one_cell_is_drawn(tmp_path):
    write_animation(
        load({"road": {"cells": 1, "lanes": 1}, "time": {"steps": 2}}), NOBODY, tmp_path / "road.gif"
    )
    with Image.open(tmp_path / "road.gif") as gif:
        assert gif.n_frames == 2


def test_run_writes_a_moving_gif(cli, tmp_path):
    outcome = cli("run", "lane-drop", "--set", "time.steps=10", "--animate", "--out", "out")
    assert outcome.code == 0, outcome.err
    with Image.open(tmp_path / "out" / "road.gif") as gif:
        assert (gif.n_frames, gif.info["loop"]) == (30, 0)


MOTORWAY = {
    "lattice": {"cell_m": 5, "step_s": 1.25},
    "road": {"length_m": 600, "lanes": 2, "speed_limit_kmh": 100},
    "traffic": {"flow_vph": 3000},
    "time": {"warmup": 60, "steps": 8},
    "ramps": [{"nose_m": 150, "length_m": 100}],
    "exits": [{"nose_m": 300, "length_m": 100, "share": 0.3}],
    "closures": [{"lane": 1, "from_m": 500, "to_m": 550, "from_s": 2.5, "to_s": 6.25}],
    "strategies": [{"name": name} for name in ("C", "D", "_c", "$d$", "e", "f", "g", "h")],
}


def motorway(**changes):
    return RoadView(load(MOTORWAY | changes), slice(0, 120), 900)


def test_every_strategy_has_its_own_shape_and_keeps_it_on_an_exit():
    view = motorway()

    def shape(**where):
        pixels = np.argwhere(ink(view, vehicle(cell=70, **where)))
        return frozenset(map(tuple, pixels - pixels.min(axis=0)))

    assert len({shape(strategy=strategy["name"]) for strategy in MOTORWAY["strategies"]}) == 8
    assert shape(lane=-2) == shape(lane=0) != shape(lane=-1)
    assert centre(view, vehicle(lane=-2, cell=70))[0] == centre(view, vehicle(lane=-1, cell=40))[0]


def test_a_timed_closure_is_drawn_in_the_steps_that_it_lasts():
    view = motorway()
    dark = [
        np.count_nonzero(np.asarray(view.frame(NOBODY, k * 1.25))[50:, :, 0] == 0x55) for k in range(1, 8)
    ]
    assert [count > min(dark) + 200 for count in dark] == [False, False, True, True, True, False, False]


def test_the_axis_is_in_metres_and_overlapping_sections_multiply():
    sections = [
        {"from_m": 0, "to_m": 400, "capacity": 0.9},
        {"from_m": 200, "capacity": 0.5, "speed_limit_kmh": 80},
    ]
    ax = new_figure((9, 2)).add_subplot()
    Carriageway(plan_of(load(MOTORWAY | {"sections": sections}))).draw(ax, 0, 120)
    assert ax.get_xlim() == (0, 600)
    assert {text.get_text(): text.get_position()[0] for text in ax.texts if "%" in text.get_text()} == {
        "capacity 90%": 100,
        "80 km/h, capacity 45%": 300,
        "80 km/h, capacity 50%": 500,
    }


def test_every_frame_has_its_vehicles_when_a_step_is_no_whole_second(tmp_path):
    scenario = load(MOTORWAY | {"lattice": {"step_s": 1.37}})
    table = pd.concat(vehicle(time_s=round(k * 1.37, 6)) for k in range(1, 9))
    write_animation(scenario, table, tmp_path / "road.gif")
    with Image.open(tmp_path / "road.gif") as gif:
        frames = [np.asarray(frame.convert("RGB"), int)[55:] for frame in ImageSequence.Iterator(gif)]
    assert len(frames) >= 8
    assert all(np.count_nonzero(frame[..., 0] - frame[..., 2] > 150) > 20 for frame in frames)
